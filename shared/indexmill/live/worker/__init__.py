"""Runs the engine on stored state, for the seven functions that calculate. Start reading at `loop`."""
