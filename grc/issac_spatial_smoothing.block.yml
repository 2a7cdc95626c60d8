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
    dtype: int
    default: '0'
-   id: dc
    label: DC
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove offsets, Keep a carrier at 0 Hz]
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
- ${ array.spacing != 0 or bool(array.shape) }
- ${ subarray == 0 or 2 <= subarray <= array.elements }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.SpatialSmoothing(${array}, subarray=${subarray}, dc='${dc}')
    callbacks:
    - set_array(${array})

documentation: |-
    Forward-backward smoothing, which lets subspace methods see coherent paths. It needs a \
    uniform line or grid. Tell the AoA Estimator that its input is smoothed, and give it the \
    same subarray.

    Ports
    • R: elements × elements.
    • smoothed: subarray × subarray, with the array's calibration taken out.

    Parameters
    • Array: the ID of an Array block.
    • Subarray (elements): 0 takes about two thirds of the array.
    • DC: what becomes of the samples' steady part. Auto keeps it only if it is \
    a plane wave or a few, as a carrier at 0 Hz is.

file_format: 1
