id: issac_array
label: Array
category: '[ISSAC]/Variables'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: kind
    label: Shape
    dtype: enum
    default: line
    options: [line, circle, positions]
    option_labels: [Line, Circle, Any positions]
-   id: elements
    label: Elements
    dtype: int
    default: '64'
    hide: ${ 'none' if kind != 'positions' else 'all' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    options: ['0.25', '0.5']
    hide: ${ 'none' if kind == 'line' else 'all' }
-   id: radius
    label: Radius (wavelengths)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if kind == 'circle' else 'all' }
-   id: positions
    label: Positions (wavelengths)
    dtype: raw
    default: '[(0, 0), (0, -0.5), (0, -1.5)]'
    hide: ${ 'none' if kind == 'positions' else 'all' }
-   id: calibration
    label: Calibration File
    dtype: file_open
    hide: ${ 'none' if calibration else 'part' }

value: |-
    ${ (issac.calibrated if calibration else lambda array, _: array)(
           issac.Array(elements, spacing) if kind == 'line' else
           issac.Array.circle(elements, radius) if kind == 'circle' else
           issac.Array.at(positions), calibration) }

asserts:
- ${ kind == 'positions' or 2 <= elements <= 1024 }
- ${ kind != 'line' or spacing > 0 }
- ${ kind != 'circle' or radius > 0 }

templates:
    imports: from gnuradio import issac
    var_make: |-
        % if kind == 'line':
        self.${id} = ${id} = issac.Array(${elements}, ${spacing})
        % elif kind == 'circle':
        self.${id} = ${id} = issac.Array.circle(${elements}, ${radius})
        % else:
        self.${id} = ${id} = issac.Array.at((${positions}))
        % endif
        % if calibration not in ('', "''"):
        self.${id} = ${id} = issac.calibrated(${id}, ${calibration}) if ${calibration} else ${id}
        % endif

documentation: |-
    Where the antenna's elements are. Other blocks refer to it by its ID, and expect `array` \
    unless told otherwise.

    Angles are degrees clockwise from broadside. On a line, element m has the phase \
    +2π·spacing·m·sin(angle).

    Parameters
    • Shape: a uniform line, a uniform circle with element 0 on the boresight, or any positions.
    • Spacing (wavelengths): over 0.5, only a narrower sector is unambiguous.
    • Positions (wavelengths): (x, y) of each element. The boresight is +x.
    • Calibration File: from Estimate Calibration or `issac calibrate`. It puts each element's \
    gain and phase into the array's model, as a receiver behind a front end needs.

file_format: 1
