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
    label: Number of Angles
    category: Advanced
    dtype: int
    default: '1'
    hide: all
-   id: true_slots
    label: Number of True Angles
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'part' if true_slots else 'all' }
-   id: points
    label: Sky Map Points
    category: Advanced
    dtype: int
    default: '61'
    hide: all
-   id: range_db
    label: Range (dB)
    category: Advanced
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
    vlen: ${ issac.companion.input_length() or slots }
-   label: elevations
    dtype: float
    vlen: ${ issac.companion.input_length() or slots }
-   label: sky
    dtype: float
    vlen: ${ round(issac.companion.input_length(2)**0.5 or points)**2 }
-   label: true angles
    dtype: float
    vlen: ${ issac.companion.input_length(3) or true_slots or 1 }
    optional: ${ not true_slots }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ slots >= 1 }
- "${ bool(array.sky)  # The Array must search elevations: make it a panel, or set its Elevations. }"
- ${ 2 <= points <= 361 }
- ${ true_slots >= 0 }
- ${ 1 <= range_db <= 200 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.SkyMapSink(
            ${array}, ${companion.input_length() or slots},
            true_slots=${companion.input_length(3) or true_slots},
            points=${round(companion.input_length(2)**0.5) or points},
            range_db=${range_db},
            title=${title})
        ${gui_hint() % f'self.{id}.qwidget()'}\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Shows the latest spectrum over azimuth and elevation, under the estimated and the true \
    directions. It needs an array that searches elevations.

    Ports
    • angles, elevations, sky: from an ISSAC Receiver, an Angle Finder or an AoA Estimator.
    • true angles: optional, from a Multipath Channel or a Beam-Switching Source.

    Parameters
    • Array: the ID of an Array block.
    • Number of True Angles: 0 takes it from the wire, and lets that input stay open.
    • Range (dB): how far below the peak the colours reach.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
