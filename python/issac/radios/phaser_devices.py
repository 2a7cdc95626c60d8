"""The IIO devices of an emulated Phaser and Pluto: their attributes, and what writing one does.

The names and power-up values are those that the real boards report.
"""

import errno
from collections.abc import Callable

import numpy as np

from .iiod import Device, Key, Samples

_PINS = "DIV_S0 RX_LOAD TR DIV_S1 DIV_S2 DIV_MR VCTRL_1 VCTRL_2 TX_SW BURST"
_FDD, _PIN_CONTROL = (
    ("DEBUG", "adi,frequency-division-duplex-mode-enable"),
    ("DEBUG", "adi,ensm-enable-txnrx-control-enable"),
)
_RATE = "sampling_frequency"


def _attributes(place: str, zeros: str = "", **others: object) -> dict[Key, str]:
    """`zeros` lists the attributes that start at 0."""
    values = dict.fromkeys(zeros.split(), 0) | others
    return {(place, name): str(value) for name, value in values.items()}


def pins() -> Device:
    """The Raspberry Pi's GPIO lines."""
    values = _attributes("INPUT voltage0", "raw", label="MUXOUT")
    for index, label in enumerate(_PINS.split()):
        values |= _attributes(f"OUTPUT voltage{index}", "raw", label=label)
    return Device("one-bit-adc-dac", values)


def monitor() -> Device:
    """The AD7291, which reads the temperature, six supplies, the current and the VCO's tuning."""
    values = _attributes("INPUT temp0", raw=150, mean_raw=150, scale=250)
    millivolts, step = (900, 1500, 1650, 1122, 1880, 1247, 540, 1200), 2500 / 4096  # after dividers
    for index, level in enumerate(millivolts):
        values |= _attributes(f"INPUT voltage{index}", raw=round(level / step), scale=step)
    return Device("ad7291", values)


def synthesiser() -> Device:
    """The ADF4159. Its ramps are accepted, but not emulated."""
    output = _attributes(
        "OUTPUT altvoltage0",
        "powerdown frequency_deviation_range frequency_deviation_step frequency_deviation_time",
        frequency=3_000_000_000,
        ramp_mode="disabled",
        ramp_mode_available="disabled continuous_sawtooth continuous_triangular "
        "single_sawtooth_burst single_ramp_burst",
    )
    debug = """direct_reg_access adi,clk1-div adi,clk2-timer-div adi,clk2-timer-div-2
        adi,delay-start-enable adi,delay-start-word adi,delay-clk-sel-pfd-x-clk1-enable
        adi,ramp-delay-enable adi,ramp-enable adi,triangle-delay-enable adi,muxout-select
        adi,single-full-triangle-enable adi,txdata-trigger-enable adi,txdata-trigger-delay-enable
        adi,clk-div-mode adi,phase adi,phase-adjust-enable"""
    return Device("adf4159", output | _attributes("DEBUG", debug))


class Beamformer:
    """An ADAR1000. Its receive phases and gains take effect when they are latched."""

    _ENABLES = ("rx_en", "rx_lna_enable", "rx_vm_enable", "rx_vga_enable")

    def __init__(self, label: str, on_latch: Callable[[], None]) -> None:
        chip = """bias_ctrl bias_current_rx bias_current_rx_lna bias_current_tx bias_current_tx_drv
            bias_enable gen_clk_cycles lna_bias_off lna_bias_on lna_bias_out_enable
            phase_table_config pol reset rx_en rx_lna_enable rx_load_spi rx_to_tx_delay_1
            rx_to_tx_delay_2 rx_vga_enable rx_vm_enable sequencer_enable static_rx_beam_pos_load
            static_tx_beam_pos_load sw_drv_en_pol sw_drv_en_tr sw_drv_tr_mode_sel sw_drv_tr_state
            tr_source tr_spi tx_drv_enable tx_en tx_load_spi tx_to_rx_delay_1 tx_to_rx_delay_2
            tx_vga_enable tx_vm_enable"""
        receive = """attenuation beam_pos_load beam_pos_save bias_set_load bias_set_save
            hardwaregain phase sequence_end sequence_start"""
        transmit = receive + " detector_en pa_bias_off pa_bias_on raw"
        values = _attributes("", chip, beam_mem_enable=1, bias_mem_enable=1, common_mem_enable=1)
        values |= _attributes("DEBUG", "direct_reg_access") | _attributes("INPUT temp0", raw=148)
        for channel in range(4):
            values |= _attributes(f"INPUT voltage{channel}", receive, powerdown=1)
            values |= _attributes(f"OUTPUT voltage{channel}", transmit, powerdown=1)
        self.device = Device(f"adar1000_{label[-1]}", values, label, self._write)
        self._on_latch, self._latched = on_latch, np.zeros(4, complex)

    @property
    def gains(self) -> np.ndarray:
        """Each channel's complex gain."""
        is_on = all(self.device.values["", name] == "1" for name in self._ENABLES)
        return self._latched * (self._each("powerdown") == 0) * is_on

    def _each(self, name: str) -> np.ndarray:
        return np.array([float(self.device.values[f"INPUT voltage{n}", name]) for n in range(4)])

    def _write(self, key: Key, value: str) -> str:
        is_list = key[0] == "DEBUG" or key[1].endswith("_save")
        if not (is_list or np.isfinite(float(value))):
            raise ValueError(value)
        if key[1] == "rx_load_spi" and value == "1":
            self._on_latch()
            if self.device.values["", "beam_mem_enable"] == "0":
                attenuations = np.where(self._each("attenuation"), 1, 0.1)
                phases = np.radians(np.round(self._each("phase") / 2.8125) * 2.8125)
                sizes = self._each("hardwaregain") / 127 * attenuations
                self._latched = sizes * np.exp(1j * phases)
        return value


class Transceiver:
    """A Pluto: the AD9361 (`phy`), and the FPGA's receive (`adc`) and transmit (`dds`) cores.

    Settings outlast the client that made them, as on the real one.
    """

    def __init__(self, receivers: int, samples: Samples) -> None:
        self._receivers = receivers
        self._is_fdd, self._decimation = True, 1
        #: The receive core's status register. Bit 2 marks an overflow.
        self.status = 0
        settings = {_FDD: "1", _PIN_CONTROL: "0", ("DEBUG", "initialize"): "0"}
        self.phy = Device("ad9361-phy", settings | self._phy_defaults(), on_write=self._write_phy)
        self.phy.names = {"OUTPUT altvoltage0": "RX_LO", "OUTPUT altvoltage1": "TX_LO"}
        tones, parts = (_attributes("DEBUG", direct_reg_access="0x0") for _ in range(2))
        for index in range(4 * receivers):
            tones |= _attributes(f"OUTPUT altvoltage{index}", "frequency phase raw scale")
        for index in range(2 * receivers):
            parts |= _attributes(f"INPUT voltage{index}", f"calibbias calibphase {_RATE}")
        self.dds = Device("cf-ad9361-dds-core-lpc", tones)
        self.adc = Device("cf-ad9361-lpc", parts, "", self._write_adc, samples, 2 * receivers)
        self._set_rate(30_720_000)

    @property
    def rate(self) -> float:
        """Of the samples that the client gets, in Hz."""
        return float(self.adc.values["INPUT voltage0", _RATE])

    @property
    def is_receiving(self) -> bool:
        values = self.phy.values
        is_tuned = values["OUTPUT altvoltage0", "powerdown"] == "0"
        is_connected = values["DEBUG", "loopback"] == "0"
        return values["", "ensm_mode"] in ("fdd", "rx") and is_tuned and is_connected

    def _phy_defaults(self) -> dict[Key, str]:
        values = _attributes(
            "",
            "filter_fir_config",
            ensm_mode="fdd" if self._is_fdd else "alert",
            calib_mode="auto",
            trx_rate_governor="nominal",
            xo_correction=40_000_000,
            rx_path_rates="BBPLL:983040000 ADC:245760000 R2:122880000 R1:61440000 RF:30720000 "
            "RXSAMP:30720000",
            tx_path_rates="BBPLL:983040000 DAC:122880000 T2:122880000 T1:61440000 TF:30720000 "
            "TXSAMP:30720000",
        )
        values |= _attributes("DEBUG", "direct_reg_access loopback")
        values |= _attributes("INPUT out", "voltage_filter_fir_en")
        values |= _attributes("INPUT temp0", input=37_000)
        for index, frequency in enumerate((2_400_000_000, 2_450_000_000)):
            place = f"OUTPUT altvoltage{index}"
            values |= _attributes(place, "external powerdown", frequency=frequency)
        for index in range(self._receivers):
            common = {"filter_fir_en": 0, "rf_bandwidth": 18_000_000, _RATE: 30_720_000}
            receiver = {
                "gain_control_mode": "slow_attack",
                "hardwaregain": 71,
                "rf_port_select": "A_BALANCED",
                "rssi": "115.00 dB",
                "quadrature_tracking_en": 1,
                "rf_dc_offset_tracking_en": 1,
                "bb_dc_offset_tracking_en": 1,
            }
            transmitter = {"hardwaregain": -10, "rf_port_select": "A"}
            values |= _attributes(f"INPUT voltage{index}", "", **common, **receiver)
            values |= _attributes(f"OUTPUT voltage{index}", "", **common, **transmitter)
        return values

    def _write_phy(self, key: Key, value: str) -> str:
        values, (place, name) = self.phy.values, key
        if (
            name == "hardwaregain"
            and values.get((place, "gain_control_mode"), "manual") != "manual"
        ):
            raise OSError(errno.EOPNOTSUPP, "")
        if name == "ensm_mode" and value in (("rx", "tx") if self._is_fdd else ("fdd",)):
            raise ValueError(value)
        if name == "initialize":  # the duplex mode takes effect only now, and all else is reset
            self._is_fdd = values[_FDD] == "1"
            values |= self._phy_defaults()
            self._set_rate(30_720_000)
        if name == _RATE:
            has_filter = values["INPUT out", "voltage_filter_fir_en"] == "1"
            if not (520_833 if has_filter else 2_083_333) <= int(value) <= 61_440_000:
                raise ValueError(value)
            self._set_rate(int(value))
        return value

    def _write_adc(self, key: Key, value: str) -> str:
        if key[1] == _RATE:  # this switches the FPGA's decimator
            rate = int(self.phy.values["INPUT voltage0", _RATE])
            if int(value) not in (rate, rate // 8):
                raise ValueError(value)
            self._decimation = 1 if int(value) == rate else 8
            self._set_rate(rate)
        if key[0] != "DEBUG":
            return value
        # An address selects a register to be read. A value after it clears those status bits.
        address, *written = (int(word, 0) for word in value.split())
        if address == 0x80000088 and written:
            self.status &= ~written[0]
        return hex(self.status if address == 0x80000088 else 0)

    def _set_rate(self, rate: int) -> None:
        for device, own in ((self.phy, rate), (self.adc, rate // self._decimation)):
            device.values.update({key: str(own) for key in device.values if key[1] == _RATE})
