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
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: timing
    label: Timing
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, tags, count]
    option_labels: [Auto, By tags, By counting]
    hide: part

inputs:
-   label: samples
    dtype: complex
    vlen: ${ codebook.elements if reconstructed else codebook.chains }

outputs:
-   label: R
    dtype: complex
    vlen: ${ codebook.elements**2 if reconstructed else codebook.states * codebook.chains**2 }

asserts:
- ${ not frame.blocks or frame.sweep >= codebook.cycle }
- ${ not frame.blocks or frame.acquire or frame.gap >= codebook.settle }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.Covariance(
            ${codebook}, ${frame},
            reconstructed=${reconstructed},
            timing='${timing}')

documentation: |-
    The sample covariance R = E[x·xᴴ] in each state of each sweep. Samples with NaN or infinity \
    are left out and counted.

    Ports
    • samples: vectors of chains, or of elements if reconstructed.
    • R: for each sweep, states × chains × chains values, row-major; elements × elements if \
    reconstructed.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Frame: the ID of a Frame block.
    • Reconstructed Input: the input is Signal Reconstruction's.
    • Timing: how frames are found: by the front end's tags alone, or also by counting samples \
    from the stream's start. Auto counts unless analog beams are steered.

file_format: 1
