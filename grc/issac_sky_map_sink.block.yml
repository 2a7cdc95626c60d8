id: issac_sky_map_sink
label: Sky Map Sink
category: '[ISSAC]/Qt Sinks'
flags: [python, need_qt_gui]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: array
    hide: part
-   id: slots
    label: Estimated Angles
    dtype: int
    default: codebook.chains
    hide: part
-   id: true_slots
    label: True Angles
    dtype: int
    default: '0'
    hide: part
-   id: points
    label: Sky Map Points
    dtype: int
    default: '61'
    hide: part
-   id: range_db
    label: Range (dB)
    dtype: real
    default: '15'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: "'Sky map'"
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: angles
    dtype: float
    vlen: ${ slots }
-   label: elevations
    dtype: float
    vlen: ${ slots }
-   label: sky
    dtype: float
    vlen: ${ points**2 }
-   label: true angles
    dtype: float
    vlen: ${ true_slots or 1 }
    hide: ${ not true_slots }

asserts:
- ${ slots >= 1 }
- ${ bool(array.sky) }
- ${ 2 <= points <= 361 }
- ${ true_slots >= 0 }
- ${ 1 <= range_db <= 200 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.SkyMapSink(
            ${array}, ${slots},
            true_slots=${true_slots},
            points=${points},
            range_db=${range_db},
            title=${title})
        ${gui_hint() % f'self.{id}.qwidget()'}
    callbacks:
    - set_array(${array})

documentation: |-
    Shows the latest spectrum over azimuth and elevation, under the estimated and the true \
    directions. It needs an array that searches elevations.

    Ports
    • angles, elevations, sky: from an ISSAC Receiver, an Angle Finder or an AoA Estimator with \
    Sky Map Points.
    • true angles: from a Multipath Channel or a Beam-Switching Source.

    Parameters
    • Array: the ID of an Array block.
    • Estimated Angles: the width of the first two inputs. An ISSAC Receiver gives one for each \
    chain.
    • True Angles: the width of that input, usually scene.paths; 0 removes it.
    • Sky Map Points: the map's rows, and its columns.
    • Range (dB): how far below the peak the colours reach.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
