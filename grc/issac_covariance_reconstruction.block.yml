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
    dtype: real
    default: 1e-3

inputs:
-   label: states
    dtype: complex
    vlen: ${ codebook.states * codebook.chains**2 }

outputs:
-   label: R
    dtype: complex
    vlen: ${ codebook.elements**2 }

asserts:
- ${ loading > 0 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.CovarianceReconstruction(${codebook}, loading=${loading})

documentation: |-
    The paper's estimate of the elements' covariance from each state's, for any codebook and any \
    symbols.

    Ports
    • states: a Covariance's states × chains × chains.
    • R: elements × elements, row-major.

    Parameters
    • Codebook: the ID of a Codebook block.
    • Diagonal Loading: the paper's δ, for beams of unit norm.

file_format: 1
