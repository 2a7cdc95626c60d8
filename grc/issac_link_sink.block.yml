id: issac_link_sink
label: Link Sink
category: '[ISSAC]/Qt Sinks'
flags: [python, need_qt_gui]

parameters:
-   id: labels
    label: Receivers
    dtype: raw
    default: "['ISSAC']"
-   id: history
    label: History (blocks)
    category: Advanced
    dtype: int
    default: '1000'
    hide: part
-   id: average
    label: Average (blocks)
    category: Advanced
    dtype: int
    default: '10'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: "'Link quality'"
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: snr
    dtype: float
    multiplicity: ${ len(labels) }
-   label: bound
    dtype: float
-   label: nrmse
    dtype: float
    multiplicity: ${ len(labels) }

asserts:
- ${ issac.companion.explain_size_errors() }
- ${ isinstance(labels, list) and 1 <= len(labels) <= 6 }
- ${ 2 <= history <= 16384 }
- ${ 1 <= average <= history // 2 }

templates:
    imports: from gnuradio import issac
    make: |-
        issac.LinkSink(${labels}, history=${history}, average=${average}, title=${title})
        ${gui_hint() % f'self.{id}.qwidget()'}

documentation: |-
    Shows the SNR and the channel's NRMSE of several receivers against time, with the bound on \
    the SNR. Each receiver needs a Link Meter. A lost block counts as no SNR and no estimate, and \
    the legend gives the share lost so far.

    Ports
    • snr, nrmse: from each receiver's Link Meter, in the order of the names.
    • bound: from any one of them.

    Parameters
    • Receivers: a list of 1 to 6 names. Each adds a pair of inputs.
    • Average (blocks): how many make one point.
    • GUI Hint: the place in the window, as for the stock sinks: row, column, rows, columns.

file_format: 1
