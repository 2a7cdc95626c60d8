id: issac_link_meter
label: Link Meter
category: '[ISSAC]/Simulation'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part

inputs:
-   label: true h
    dtype: complex
    vlen: ${ array.elements }
-   label: h
    dtype: complex
    vlen: ${ array.elements }

outputs:
-   label: snr
    dtype: float
    optional: true
-   label: bound
    dtype: float
    optional: true
-   label: nrmse
    dtype: float
    optional: true
-   label: angle error
    dtype: float
    optional: true

templates:
    imports: from gnuradio import issac
    make: |-
        issac.LinkMeter(${array})

documentation: |-
    Measures a receiver against the simulator's truth, for each block received. In Python, its \
    summary() gives the whole run's figures.

    Ports
    • true h: from a Multipath Channel or a Beam-Switching Source.
    • h: a receiver's estimate of it.
    • snr: in dB, with the true output noise.
    • bound: the SNR in dB with perfect knowledge of the channel.
    • nrmse: of h.
    • angle error: RMS degrees, over the paths that have an estimate within half a beamwidth.

    Parameters
    • Array: the ID of an Array block.

file_format: 1
