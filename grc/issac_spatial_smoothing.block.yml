id: issac_spatial_smoothing
label: Spatial Smoothing
category: '[ISSAC]/Angles'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: subarray
    label: Subarray (elements)
    category: Advanced
    dtype: int
    default: '0'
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
-   label: R
    dtype: complex
    vlen: ${ array.elements**2 }

outputs:
-   label: smoothed
    dtype: complex
    vlen: ${ (subarray or array.subarray_size())**2 }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ array.spacing != 0 or bool(array.shape)  # The Array must be a uniform line or a panel. }"
- ${ subarray == 0 or 2 <= subarray <= array.elements }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.SpatialSmoothing(${array}, subarray=${subarray}, dc='${dc}')
    callbacks:
    - set_array(${array})

documentation: |-
    Forward-backward smoothing, which lets subspace methods see coherent paths. It needs a \
    uniform line or grid. Follow it with an AoA Estimator.

    Ports
    • R: elements × elements.
    • smoothed: subarray × subarray, with the array's calibration taken out.

    Parameters
    • Array: the ID of an Array block.
    • Subarray (elements): 0 takes about two thirds of the array.
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it fits a plane \
    wave, as a carrier at 0 Hz does.

file_format: 1
