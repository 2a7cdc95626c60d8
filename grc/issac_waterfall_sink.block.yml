id: issac_waterfall_sink
label: Waterfall Sink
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
    label: Spectrum Points
    category: Advanced
    dtype: int
    default: '721'
    hide: all
-   id: history
    label: History (sweeps)
    category: Advanced
    dtype: int
    default: '200'
    hide: part
-   id: range_db
    label: Range (dB)
    category: Advanced
    dtype: real
    default: '30'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: "'Angle against time'"
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: angles
    dtype: float
    vlen: ${ issac.companion.input_length() or slots }
-   label: spectrum
    dtype: float
    vlen: ${ issac.companion.input_length(1) or points }
-   label: true angles
    dtype: float
    vlen: ${ issac.companion.input_length(2) or true_slots or 1 }
    optional: ${ not true_slots }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ slots >= 1 }
- ${ points >= 2 }
- ${ 2 <= history <= 4096 }
- ${ true_slots >= 0 }
- ${ 1 <= range_db <= 200 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.WaterfallSink(
            ${array}, ${companion.input_length() or slots},
            true_slots=${companion.input_length(2) or true_slots},
            points=${companion.input_length(1) or points},
            history=${history},
            range_db=${range_db},
            title=${title})
        ${gui_hint() % f'self.{id}.qwidget()'}\
        <%! from gnuradio.issac import companion %>
    callbacks:
    - set_array(${array})

documentation: |-
    Shows angle against time: the latest spectra, under the estimated and the true angles.

    Ports
    • angles, spectrum: from an ISSAC Receiver, an Angle Finder or an AoA \
    Estimator.
    • true angles: optional, from a Multipath Channel or a Beam-Switching Source.

    Parameters
    • Array: the ID of an Array block.
    • Number of True Angles: 0 takes it from the wire, and lets that input stay open.
    • Range (dB): how far below each sweep's peak the colours reach.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
