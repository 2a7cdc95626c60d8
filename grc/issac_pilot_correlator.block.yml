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
    label: Gains
    dtype: enum
    default: semi-blind
    options: [semi-blind, pilots]
    option_labels: [Semi-blind, Pilots only]
-   id: channel
    label: Channel Output
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: timing
    label: Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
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
- ${ codebook.elements == array.elements }
- ${ frame.blocks >= 1 }
- ${ not frame.blocks or frame.sweep >= codebook.cycle or codebook.is_digital }
- ${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.PilotCorrelator(
            ${array}, ${codebook}, ${frame},
            gains='${gains}',
            channel=${channel},
            timing='${timing}')
    callbacks:
    - set_array(${array})

documentation: |-
    Estimates each block's path gains, and from them the combiner and the channel. It passes over \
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
    • Gains: semi-blind also learns from the data symbols; pilots only is the paper's.
    • Channel Output: offer h.
    • Timing: how frames are found: by the front end's tags alone, or also by counting samples \
    from the stream's start. Auto counts unless analog beams are steered.

file_format: 1
