"""The impairment fit: paths together with the noise, gains and carrier offset of the channels."""
