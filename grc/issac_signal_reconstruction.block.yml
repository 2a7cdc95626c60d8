id: issac_signal_reconstruction
label: Signal Reconstruction
category: '[ISSAC]/Angles'
flags: [python]

parameters:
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
-   label: elements
    dtype: complex
    vlen: ${ codebook.elements }

asserts:
- ${ frame.held }
- ${ frame.sweep >= codebook.cycle }
- ${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.SignalReconstruction(${codebook}, ${frame}, timing='${timing}')

documentation: |-
    Rebuilds the elements' samples from a sweep during which each symbol lasts a whole pass. The \
    Frame must have Held Symbols. Follow it with a Covariance that has Reconstructed Input.

    Ports
    • chains: from a front end.
    • elements: a vector for each whole pass.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Timing: how frames are found: by the front end's tags alone, or also by counting samples \
    from the stream's start. Auto counts unless analog beams are steered.

file_format: 1
