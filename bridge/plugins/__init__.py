"""Finding VST3 and Audio Unit plug-ins, and trying each where it can do no harm."""
