id: issac_aoa_estimator
label: AoA Estimator
category: '[ISSAC]/Angles'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: codebook
    label: Codebook (optional)
    dtype: raw
    default: codebook
    hide: part
-   id: method
    label: Method
    dtype: string
    default: ml
    options: [ml, bartlett, capon, music, root-music, esprit]
    option_labels: [Maximum likelihood, Bartlett, Capon, MUSIC, Root-MUSIC, ESPRIT]
-   id: paths
    label: Paths
    dtype: raw
    default: "'auto'"
    options: ["'auto'", '1', '2', '3', '4']
    option_labels: [Auto, '1', '2', '3', '4']
-   id: false_alarm
    label: False-Alarm Rate
    dtype: real
    default: '0.01'
    hide: ${ 'all' if paths in range(1, 33) else 'part' }
-   id: subarray
    label: Subarray (elements)
    dtype: int
    default: '0'
    hide: ${ 'part' if method in ('capon', 'music', 'root-music', 'esprit') else 'all' }
-   id: loading
    label: Diagonal Loading
    dtype: real
    default: 1e-3
    hide: ${ 'part' if method in ('bartlett', 'capon', 'music', 'root-music', 'esprit') and codebook else 'all' }
-   id: held
    label: Reconstructed Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if codebook else 'all' }
-   id: smoothed
    label: Smoothed Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if smoothed else 'part' }
-   id: slots
    label: Slots
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
-   id: points
    label: Spectrum Points
    dtype: int
    default: '0'
    hide: ${ 'none' if points else 'part' }
-   id: snapshots
    label: Snapshots
    category: Advanced
    dtype: int
    default: '100'
    hide: part
-   id: sky_points
    label: Sky Map Points
    dtype: int
    default: '0'
    hide: ${ 'none' if sky_points or array.sky else 'all' }
-   id: dc
    label: DC
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove offsets, Keep a carrier at 0 Hz]
    hide: part
-   id: guess
    label: Guess
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if paths in range(1, 33) else 'part' }

inputs:
-   label: R
    dtype: complex
    vlen: ${ (subarray or array.subarray_size())**2 if smoothed else codebook.states * codebook.chains**2 if codebook and not held else array.elements**2 }

outputs:
-   label: angles
    dtype: float
    vlen: ${ slots or (min(8, array.elements - 1) if paths == 'auto' else int(paths)) }
-   label: snr
    dtype: float
    vlen: ${ slots or (min(8, array.elements - 1) if paths == 'auto' else int(paths)) }
    optional: true
-   label: std
    dtype: float
    vlen: ${ slots or (min(8, array.elements - 1) if paths == 'auto' else int(paths)) }
    optional: true
-   label: spectrum
    dtype: float
    vlen: ${ points or 1 }
    optional: true
    hide: ${ not points }
-   label: elevations
    dtype: float
    vlen: ${ slots or (min(8, array.elements - 1) if paths == 'auto' else int(paths)) }
    optional: true
    hide: ${ not array.sky }
-   label: elevation std
    dtype: float
    vlen: ${ slots or (min(8, array.elements - 1) if paths == 'auto' else int(paths)) }
    optional: true
    hide: ${ not array.sky }
-   label: sky
    dtype: float
    vlen: ${ sky_points**2 or 1 }
    optional: true
    hide: ${ not sky_points }

asserts:
- ${ not codebook or codebook.elements == array.elements }
- ${ method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit') }
- ${ method not in ('root-music', 'esprit') or array.spacing != 0 }
- ${ paths == 'auto' or paths in range(1, min(33, array.elements)) }
- ${ 0 < false_alarm <= 0.5 }
- ${ subarray == 0 or 2 <= subarray <= array.elements }
- ${ not smoothed or (method != 'ml' and paths != 'auto' and (held or not codebook)) }
- ${ not smoothed or subarray or paths == 'auto' or array.subarray_size(paths) == array.subarray_size() }
- ${ loading > 0 }
- ${ slots >= 0 }
- ${ points == 0 or 2 <= points <= 65536 }
- ${ snapshots >= 1 }
- ${ sky_points == 0 or (bool(array.sky) and 2 <= sky_points <= 361) }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.AoaEstimator(
            ${array}, ${codebook or None},
            method=${method},
            paths=${paths},
            false_alarm=${false_alarm},
            subarray=${subarray},
            loading=${loading},
            held=${held},
            smoothed=${smoothed},
            slots=${slots},
            points=${points},
            snapshots=${snapshots},
            sky_points=${sky_points},
            dc='${dc}',
            guess=${guess})
    callbacks:
    - set_method(${method})
    - set_paths(${paths})
    - set_array(${array})

documentation: |-
    Finds the paths' angles of arrival in each covariance.

    Ports
    • R: covariances, row-major.
    • angles: in degrees, for each sweep. The strongest path is first, and a missing one is NaN.
    • snr: each path's SNR per element, in dB.
    • std: each angle's standard deviation, in degrees.
    • spectrum: in dB below its peak, evenly over the sector.
    • elevations, elevation std: in degrees, for an array that searches them. The angles \
    are then azimuths.
    • sky: the spectrum over azimuth and elevation, for a Sky Map Sink.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block, if the input has a covariance for each of its states. \
    None if the input is between elements, as after a reconstruction.
    • Method: maximum likelihood is the most accurate, and MUSIC is the paper's. Root-MUSIC and \
    ESPRIT need a uniform line. It may change while running.
    • Paths: how many to find. Auto counts those that stand out from the noise. It may change \
    while running.
    • False-Alarm Rate: how often Auto may take noise for a path.
    • Subarray (elements): of spatial smoothing; 0 chooses.
    • Diagonal Loading: δ of the covariance reconstruction that methods other than maximum \
    likelihood use behind a sweep.
    • Reconstructed Input: the covariance is of the samples that Signal Reconstruction made with \
    this codebook.
    • Smoothed Input: the input is from Spatial Smoothing. This needs a number of paths, and a \
    method other than maximum likelihood.
    • Slots: the width of the outputs, which keep the strongest paths. 0 takes the number of \
    paths, or for Auto 8 (at most elements - 1).
    • Spectrum Points: 0 turns the spectrum off. The Qt sinks expect 721 unless told otherwise.
    • Snapshots: the samples behind each covariance, if it does not come from this module's \
    blocks.
    • Sky Map Points: its rows, and its columns; 0 turns it off. The sink expects 61.
    • DC: what becomes of the samples' steady part. Auto keeps it only if it is \
    a plane wave or a few, as a carrier at 0 Hz is.
    • Guess: tag the angles with the evidence for paths under Auto's threshold, for Beam Steering \
    to put spare chains on.

file_format: 1
