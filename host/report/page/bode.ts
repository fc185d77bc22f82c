import uPlot from 'uplot';
import type { BodePlot } from './data.js';
import { axis, LINES, overlay, shown } from './style.js';

const HEIGHT = 150;
/** Dead time turns the phase without end. The plot shows this much below its highest. */
const MOST_DEGREES = 720;

/** Gives each pair of plots a key of its own, by which their cursors move together. */
let drawn = 0;

/** Gain above phase, over one logarithmic axis of frequency. */
export function bodePlot(element: HTMLElement, { omega, decibels, degrees, crossovers }: BodePlot): void {
  const plots: uPlot[] = [];
  const key = `bode${drawn++}`;
  const angles = degrees.filter((angle) => angle !== null);
  const top = 90 * Math.ceil(Math.max(...angles) / 90 + 0.01);
  const bottom = Math.max(90 * Math.floor(Math.min(...angles) / 90 - 0.01), top - MOST_DEGREES);
  const curves = [
    { label: 'gain', unit: ' dB', values: decibels, critical: [0] },
    { label: 'phase', unit: '°', values: degrees, critical: [-900, -540, -180, 180], range: [bottom, top] },
  ];
  for (const { label, unit, values, critical, range } of curves) {
    const draw = (plot: uPlot): void => {
      const { left, top, width, height } = plot.bbox;
      for (const value of crossovers ? critical : [])
        overlay(plot, LINES.limit.stroke, (context) =>
          context.rect(left, plot.valToPos(value, 'y', true), width, 0),
        );
      for (const value of crossovers ?? [])
        overlay(plot, LINES.measured.stroke, (context) =>
          context.rect(plot.valToPos(value, 'x', true), top, 0, height),
        );
    };
    const options: uPlot.Options = {
      width: element.clientWidth,
      height: HEIGHT,
      scales: {
        x: { time: false, distr: 3, range: (_, min, max) => [min, max] },
        y: range ? { range: range as uPlot.Range.MinMax } : {},
      },
      axes: [
        {
          ...axis(),
          size: 26,
          filter: (_, splits) =>
            splits.map((value) => (value.toExponential(6).startsWith('1.000000') ? value : null)),
        },
        { ...axis(unit), size: 66, space: 20, ...(range && { incrs: [45, 90, 180] }) },
      ],
      cursor: { sync: { key } },
      series: [
        { label: 'rad/s', value: (_, value) => shown(value, 4) },
        {
          label,
          ...LINES.main,
          points: { show: false },
          value: (_, value) => (value === null ? '' : shown(value, 4) + unit),
        },
      ],
      hooks: { draw: [draw] },
    };
    plots.push(new uPlot(options, [omega as number[], values as number[]], element));
  }
  new ResizeObserver(() => {
    for (const plot of plots)
      if (plot.width !== element.clientWidth) plot.setSize({ width: element.clientWidth, height: HEIGHT });
  }).observe(element);
}
