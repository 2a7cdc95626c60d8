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
    dtype: ${ issac.companion.name_or_function('method') }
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
    category: Advanced
    dtype: real
    default: '0.01'
    hide: ${ 'all' if paths in range(1, 33) else 'part' }
-   id: subarray
    label: Smoothing Subarray (elements)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if method in ('capon', 'music', 'root-music', 'esprit') else 'all' }
-   id: loading
    label: Diagonal Loading
    category: Advanced
    dtype: real
    default: 1e-3
    hide: ${ 'part' if method in ('bartlett', 'capon', 'music', 'root-music', 'esprit') and codebook else 'all' }
-   id: held
    label: Reconstructed Input
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if codebook else 'all' }
-   id: smoothed
    label: Smoothed Input
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if smoothed else 'part' }
-   id: slots
    label: Angles per Output Item
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
-   id: points
    label: Spectrum Points
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: snapshots
    label: Snapshots
    category: Advanced
    dtype: int
    default: '100'
    hide: part
-   id: sky_points
    label: Sky Map Points
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if sky_points or array.sky else 'all' }
-   id: dc
    label: DC Offset
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, remove, keep]
    option_labels: [Auto, Remove, Keep]
    hide: part
-   id: guess
    label: Report Candidate Paths
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if paths in range(1, 33) else 'part' }
-   id: corrections
    label: Impairment Corrections
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if corrections else 'none' }
-   id: sample_rate
    label: Sample Rate (Hz)
    category: Advanced
    dtype: real
    default: '0'
    hide: part
-   id: smooth
    label: Smooth First
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if smooth else 'part' }

inputs:
-   label: R
    dtype: complex
    vlen: ${ issac.companion.covariance_input().length }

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
    vlen: ${ points or 721 }
    optional: true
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
    vlen: ${ (sky_points or 61)**2 }
    optional: true
    hide: ${ not array.sky }

asserts:
- ${ issac.companion.explain_size_errors() }
- "${ not codebook or codebook.elements == array.elements  # Set Elements in the Codebook to the Array's. }"
- "${ callable(method) or '.py:' in method or method in ('ml', 'bartlett', 'capon', 'music', 'root-music', 'esprit')  # Choose a Method from the list, or give a function. }"
- "${ method not in ('root-music', 'esprit') or array.spacing != 0  # Root-MUSIC and ESPRIT need a uniform line: choose another Method. }"
- "${ paths == 'auto' or paths in range(1, min(33, array.elements))  # Set Paths to Auto, or to at most 32 and fewer than the elements. }"
- ${ 0 < false_alarm <= 0.5 }
- ${ subarray == 0 or 2 <= subarray <= array.elements }
- "${ not smoothed or (method != 'ml' and (held or not codebook))  # Smoothed Input needs another Method, and no Codebook. }"
- "${ not smoothed or subarray or paths == 'auto' or array.subarray_size(paths) == array.subarray_size()  # Set Subarray, here and in Spatial Smoothing. }"
- ${ loading > 0 }
- ${ slots >= 0 }
- ${ sample_rate >= 0 }
- ${ points == 0 or 2 <= points <= 65536 }
- ${ snapshots >= 1 }
- ${ sky_points == 0 or (bool(array.sky) and 2 <= sky_points <= 361) }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.AoaEstimator(<% wire = companion.covariance_input() %>
            ${array}, ${None if wire and not wire.has_codebook else codebook or None},
            method=${"'music'" if wire and (wire.smoothed or wire.smooth) and method() == 'ml' else method},
            paths=${paths},
            false_alarm=${false_alarm},
            subarray=${wire.subarray if wire and wire.smoothed else subarray},
            loading=${loading},
            held=${wire and wire.held or held},
            smoothed=${wire and wire.smoothed or smoothed},
            slots=${slots},
            points=${721 if companion.is_connected(3) and not points() else points},
            snapshots=${snapshots},
            sky_points=${61 if companion.is_connected(6) and not sky_points() else sky_points},
            dc='${dc}',
            smooth=${wire and wire.smooth or smooth},
            guess=${guess},
            corrections=${corrections},
            sample_rate=${sample_rate})\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_method(${method})
    - set_paths(${paths})
    - set_array(${array})

documentation: |-
    Finds the paths' angles of arrival in each covariance.

    Ports
    • R: covariances, row-major, from Covariance, Covariance Reconstruction or Spatial Smoothing. \
    The wire tells the block which it is.
    • angles: in degrees, for each sweep. The strongest path is first, and a missing one is NaN.
    • snr: each path's SNR per element, in dB.
    • std: each angle's standard deviation, in degrees.
    • spectrum: in dB below its peak, evenly over the sector.
    • elevations, elevation std: in degrees, for an array that searches them. The angles \
    are then azimuths.
    • sky: the spectrum over azimuth and elevation, for a Sky Map Sink.

    Parameters
    • Array: the ID of an Array block.
    • Codebook: the ID of a Codebook block, or None for a digital array.
    • Method: maximum likelihood is the most accurate, and MUSIC is the paper's. After spatial \
    smoothing, MUSIC takes the place of maximum likelihood. Root-MUSIC and ESPRIT need a uniform \
    line. It may change while running. \
    For your own, type FILE.py:function, or module.function from a Python Module block: \
    f(covariances, counts, array, codebook, paths) returns angles in degrees.
    • Paths: how many to find. Auto counts those that stand out from the noise. It may change \
    while running.
    • False-Alarm Rate: the probability that Auto takes noise for a path.
    • Smoothing Subarray (elements): the subarray size of spatial smoothing; 0 chooses one.
    • Diagonal Loading: δ of the covariance reconstruction that methods other than maximum \
    likelihood use behind a sweep.
    • Reconstructed Input: the covariance is of Signal Reconstruction's samples. Needed only if \
    another block stands between the Covariance and this one.
    • Smoothed Input: the covariance is smoothed. Needed only if it does not come straight from \
    Spatial Smoothing.
    • Angles per Output Item: the vector length of the outputs. The strongest paths are kept. 0 \
    takes Paths, or for Auto 8 (at most elements - 1).
    • Spectrum Points: the vector length of the spectrum. 0 gives 721 if that output is connected.
    • Snapshots: the samples behind each covariance, if it does not come from this module's \
    blocks.
    • Sky Map Points: the map's rows, and its columns. 0 gives 61 if that output is connected.
    • DC Offset: whether each chain's mean is removed. Auto removes it unless it fits a plane \
    wave, as a carrier at 0 Hz does.
    • Report Candidate Paths: tag the angles with the evidence for paths under Auto's threshold, \
    so that Beam Steering can point unused chains at them.
    • Impairment Corrections: No gives the textbook method: DC offsets, I/Q images, unequal noise \
    and chain gains are not corrected, and there is smoothing only if a subarray is set.
    • Sample Rate (Hz): with the Array's Carrier, maximum likelihood models beam squint. Where \
    either is 0, it comes from the stream's rx_rate or rx_freq tag.
    • Smooth First: apply spatial smoothing to the elements' covariance. Straight behind Covariance \
    Reconstruction this is automatic, as in the paper, unless Codebook is None.

file_format: 1
