/** The times at which the board starts a conversion from now on, in microseconds. */
export function sampleTimes(board) {
  const { adc, clock } = board.chip.mcu;
  const times = [];
  const convert = adc.onADCRead;
  adc.onADCRead = (channel) => {
    times.push(clock.nanos / 1000);
    convert(channel);
  };
  return times;
}

/** How far the samples stray from one grid, from the earliest to the latest. The first may start within a tick. */
export function jitterOf(times, periodMicros) {
  const late = times.slice(1).map((time, i) => time - i * periodMicros);
  return late.reduce((a, b) => Math.max(a, b)) - late.reduce((a, b) => Math.min(a, b));
}
