"""LV2 plug-ins describe themselves in Turtle files. We read those too, as minihost passes on too little."""
