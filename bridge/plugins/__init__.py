"""Finding VST3, LV2 and Audio Unit plug-ins, trying each where it can do no harm, and opening them."""
