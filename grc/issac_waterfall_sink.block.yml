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
    label: Spectrum Points
    dtype: int
    default: '721'
    hide: part
-   id: history
    label: History (sweeps)
    dtype: int
    default: '200'
-   id: range_db
    label: Range (dB)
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
    vlen: ${ slots }
-   label: spectrum
    dtype: float
    vlen: ${ points }
-   label: true angles
    dtype: float
    vlen: ${ true_slots or 1 }
    hide: ${ not true_slots }

asserts:
- ${ slots >= 1 }
- ${ points >= 2 }
- ${ 2 <= history <= 4096 }
- ${ true_slots >= 0 }
- ${ 1 <= range_db <= 200 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.WaterfallSink(
            ${array}, ${slots},
            true_slots=${true_slots},
            points=${points},
            history=${history},
            range_db=${range_db},
            title=${title})
        ${gui_hint() % f'self.{id}.qwidget()'}
    callbacks:
    - set_array(${array})

documentation: |-
    Shows angle against time: the latest spectra, under the estimated and the true angles.

    Ports
    • angles, spectrum: from an ISSAC Receiver with Diagnostics, an Angle Finder or an AoA \
    Estimator.
    • true angles: from a Multipath Channel or a Beam-Switching Source.

    Parameters
    • Array: the ID of an Array block.
    • Estimated Angles: the width of that input. An ISSAC Receiver gives one for each chain.
    • True Angles: the width of that input, usually scene.paths; 0 removes it.
    • Spectrum Points: the width of that input.
    • Range (dB): how far below each sweep's peak the colours reach.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
