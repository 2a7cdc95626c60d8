id: issac_covariance_reconstruction
label: Covariance Reconstruction
category: '[ISSAC]/Angles'
flags: [python]

parameters:
-   id: codebook
    label: Codebook
    dtype: raw
    default: codebook
    hide: part
-   id: loading
    label: Diagonal Loading
    category: Advanced
    dtype: real
    default: 1e-3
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
-   label: states
    dtype: complex
    vlen: ${ codebook.states * codebook.chains**2 }

outputs:
-   label: R
    dtype: complex
    vlen: ${ codebook.elements**2 }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ loading > 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.CovarianceReconstruction(${codebook}, loading=${loading}, dc='${dc}')

documentation: |-
    The paper's estimate of the elements' covariance from each state's, for any codebook and any \
    symbols.

    Ports
    • states: a Covariance's states × chains × chains.
    • R: elements × elements, row-major.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Diagonal Loading: the paper's δ, for beams of unit norm.
    • DC Offset: whether each chain's mean is removed. Auto removes the offset that all states \
    share.

file_format: 1
