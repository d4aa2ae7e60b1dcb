"""The control panel and the overlay. The browser only controls and displays."""
