// rp2040js's SPI controller, with the time that bytes take, and the device whose chip select is low.
import { GPIOPinState } from 'rp2040js';
import { spiIndexOf } from '../../../firmware/program.js';
import { PinFunction } from '../../../firmware/rp2040/registers.js';
import type { PeripheralContext } from './context.js';

const SSPCR0 = 0;
const [MISO, SCK] = [0, 2];
/** Eight bits, and the pause between frames. */
const CLOCKS_A_BYTE = 9.5;

export function wireSpi(chip: PeripheralContext, index: number): void {
  const { mcu, surroundings } = chip;
  const spi = mcu.spi[index];
  const pinFor = (line: number): (typeof mcu.gpio)[number] | undefined =>
    mcu.gpio.find(
      ({ functionSelect }, pin) =>
        functionSelect === PinFunction.spi && spiIndexOf(pin) === index && pin % 4 === line,
    );
  let sent = 0;

  const alarm = chip.clock.createAlarm(() => {
    const selected = [...surroundings.spi].filter(([cs]) => mcu.gpio[cs].value === GPIOPinState.Low);
    if (selected.length > 1) chip.hazard('two SPI devices were selected at once');
    const [cs, target] = (pinFor(SCK) && selected[0]) ?? [];
    const control = spi.readUint32(SSPCR0);
    const mode = ((control >> 5) & 2) | ((control >> 7) & 1);
    if (target?.modes?.includes(mode) === false)
      chip.hazard(`the SPI device on GP${cs} does not work in mode ${mode}`);
    if (spi.clockFrequency > (target?.maxFrequency ?? Infinity))
      chip.hazard(`the SPI device on GP${cs} cannot follow a clock of ${Math.round(spi.clockFrequency)} Hz`);
    const answer = target?.exchange(sent);
    const miso = pinFor(MISO);
    spi.completeTransmit(miso ? (answer ?? (miso.inputValue ? 0xff : 0)) & 0xff : 0);
    chip.wake();
  });
  spi.onTransmit = (byte) => {
    sent = byte;
    if (spi.enabled && spi.clockFrequency > 0) alarm.schedule((1e9 * CLOCKS_A_BYTE) / spi.clockFrequency);
    else chip.hazard(`SPI${index} was written to while it had no clock`);
  };
}
