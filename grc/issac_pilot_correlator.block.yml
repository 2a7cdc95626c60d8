id: issac_pilot_correlator
label: Pilot Correlator
category: '[ISSAC]/Symbols'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: codebook
    label: Codebook
    dtype: raw
    default: codebook
    hide: part
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: gains
    label: Gain Estimation
    category: Advanced
    dtype: enum
    default: semi-blind
    options: [semi-blind, pilots]
    option_labels: [Semi-blind, Pilots only]
    hide: part
-   id: channel
    label: Channel Output
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: timing
    label: Frame Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: combiner
    label: Combiner
    category: Advanced
    dtype: ${ issac.companion.name_or_function('combiner') }
    default: mmse
    options: [mmse, zf, mrc]
    option_labels: [MMSE, Zero-forcing, MRC]
    hide: part
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
    hide: part

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains }

outputs:
-   label: data
    dtype: complex
    vlen: ${ codebook.chains }
-   label: weights
    dtype: complex
    vlen: ${ codebook.chains }
-   label: snr
    dtype: float
    optional: true
-   label: gains
    dtype: complex
    vlen: ${ codebook.chains }
    optional: true
-   label: h
    dtype: complex
    vlen: ${ array.elements }
    optional: true
    hide: ${ not channel }
-   domain: message
    id: command
    optional: ${ not frame.resweep_db }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ frame.blocks >= 1  # Set Blocks per Frame in the Frame to 1 or more. }"
- "${ not frame.blocks or frame.sweep >= codebook.cycle or codebook.is_digital  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- "${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle  # Raise Gap in the Frame to the Codebook's Settling. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.PilotCorrelator(
            ${array}, ${codebook}, ${frame},
            gains='${gains}',
            channel=${channel},
            timing='${timing}',
            combiner=${combiner},
            dc='${dc}')
    callbacks:
    - set_array(${array})

documentation: |-
    Estimates each block's path gains, and from them the combiner and the channel. It skips \
    a block unless one set of beams received all of it.

    Ports
    • chains: from a front end.
    • data, weights: for the Hybrid Combiner.
    • snr: each block's, in dB.
    • gains: each path's, NaN for a missing one.
    • h: each block's estimate of the channel.
    • command: to the front end, if the frame allows early sweeps.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Gain Estimation: how the paths' complex gains are estimated. Semi-blind also uses the data \
    symbols; pilots only is the paper's method.
    • Channel Output: whether the block has the output h.
    • Frame Timing: how the start of each frame is found: from the front end's tags alone, or also \
    by counting samples from the stream's start. Auto counts unless analog beams are steered.
    • Combiner: the weights from the channel. The three named ones agree, since there is one wanted \
    transmitter. For your own, type FILE.py:function, or module.function from a Python Module \
    block: f(channel) returns weights shaped like channel.response.
    • DC Offset: whether each chain's mean is removed, which needs 4 pilots or more. Auto nulls it \
    where there are several chains, and else removes a mean that the symbols cannot explain.

file_format: 1
