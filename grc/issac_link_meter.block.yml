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
-   id: frame
    label: Frame (to score symbols)
    dtype: raw
    default: None
    hide: part
-   id: sweeps_count
    label: Count Blocks in Sweeps
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if sweeps_count else 'part' }

inputs:
-   label: true h
    dtype: complex
    vlen: ${ array.elements }
-   label: h
    dtype: complex
    vlen: ${ array.elements }
-   label: sent
    dtype: complex
    hide: ${ not frame }
-   label: symbols
    dtype: complex
    hide: ${ not frame }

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
-   label: lost
    dtype: float
    optional: true

asserts:
- ${ issac.companion.explain_size_errors() }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.LinkMeter(${array}, ${frame or None}, sweeps_count=${sweeps_count})
    callbacks:
    - set_array(${array})

documentation: |-
    Measures a receiver against the simulator's truth, for each block received. In Python, its \
    summary() gives the whole run's figures, in which a lost block counts as no SNR.

    Ports
    • true h: from a Multipath Channel or a Beam-Switching Source.
    • h: a receiver's estimate of it.
    • sent: the data symbols, from the Transmitter or the Beam-Switching Source.
    • symbols: the receiver's.
    • snr: in dB.
    • bound: the SNR in dB with perfect knowledge of the channel.
    • nrmse: of h.
    • angle error: RMS degrees, over the paths that have an estimate within half a beamwidth.
    • lost: the share of the blocks sent outside the sweeps that has not been received.

    Parameters
    • Array: the ID of an Array block.
    • Frame: the ID of a Frame block, to measure the SNR on the symbols. With None, it is what h \
    would give with the true output noise, which is blind to timing, delays, interferers and \
    changes within a block.
    • Count Blocks in Sweeps: a block that is sent during a sweep and not received counts as lost. \
    Use it to compare a receiver that searches with one that does not.

file_format: 1
