"""Estimators that give a `Channel`: from paths, from training, or blind."""
