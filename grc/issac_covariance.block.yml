id: issac_covariance
label: Covariance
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
-   id: reconstructed
    label: Reconstructed Input
    category: Advanced
    dtype: bool
    default: 'False'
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
-   id: corrections
    label: Impairment Corrections
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if corrections else 'none' }

inputs:
-   label: samples
    dtype: complex
    vlen: ${ codebook.elements if issac.companion.reads_reconstruction() or issac.companion.reads_elements() else codebook.chains }

outputs:
-   label: R
    dtype: complex
    vlen: ${ codebook.elements**2 if issac.companion.reads_reconstruction() or issac.companion.reads_elements() else codebook.states * codebook.chains**2 }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not frame.blocks or frame.sweep >= codebook.cycle  # Raise Sweep in the Frame to at least one pass through the Codebook. }"
- "${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle  # Raise Gap in the Frame to the Codebook's Settling. }"

templates:
    imports: from gnuradio import issac
    make: |-
        issac.Covariance(
            ${f'issac.Codebook.digital(({codebook}).elements)' if companion.reads_elements() else codebook}, ${frame},
            reconstructed=${companion.reads_reconstruction() or reconstructed},
            timing='${timing}',
            corrections=${corrections})\
        <%! from gnuradio.issac import companion %>

documentation: |-
    The sample covariance R = E[x·xᴴ] in each state of each sweep. Samples with NaN or infinity \
    are left out and counted.

    Ports
    • samples: vectors of chains, or of elements.
    • R: for each sweep, states × chains × chains values, row-major; elements × elements for an \
    input of elements.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Reconstructed Input: the samples are Signal Reconstruction's. Needed only if another block \
    stands between the two.
    • Frame Timing: how the start of each frame is found: from the front end's tags alone, or also \
    by counting samples from the stream's start. Auto counts unless analog beams are steered.
    • Impairment Corrections: No leaves I/Q images in.

file_format: 1
