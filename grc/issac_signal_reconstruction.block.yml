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
    label: Frame Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part
-   id: corrections
    label: Impairment Corrections
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if corrections else 'none' }

inputs:
-   label: chains
    dtype: complex
    vlen: ${ codebook.chains }

outputs:
-   label: elements
    dtype: complex
    vlen: ${ codebook.elements }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ frame.held  # Turn on Held Symbols in the Frame. }"
- "${ frame.sweep >= codebook.cycle  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- "${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle  # Raise Gap in the Frame to the Codebook's Settling. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.SignalReconstruction(${codebook}, ${frame}, timing='${timing}', corrections=${corrections})

documentation: |-
    Rebuilds the elements' samples from a sweep during which each symbol lasts a whole pass. The \
    Frame must have Held Symbols. Follow it with a Covariance.

    Ports
    • chains: from a front end.
    • elements: a vector for each whole pass.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Frame Timing: how the start of each frame is found: from the front end's tags alone, or also \
    by counting samples from the stream's start. Auto counts unless analog beams are steered.
    • Impairment Corrections: No leaves in the phase that a carrier offset adds during a pass.

file_format: 1
