// One page that needs nothing else: its style, script and data are all inside it.
import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { build } from 'esbuild';
import { escapeMarkup as text } from '../text/markup.js';
import { writeOutput } from '../files/output.js';
import type { Fact } from '../run/summary/fact.js';
import { packagePath, packageVersion } from '../package.js';
import type { Chart, PageData } from './page/data.js';

export interface Section {
  readonly title: string;
  readonly note?: string;
  readonly figures?: readonly { readonly caption: string; readonly chart: Chart }[];
  readonly meters?: readonly { label: string; value: number; max: number; caption: string }[];
  readonly facts?: readonly Fact[];
}

export interface Page extends Omit<PageData, 'charts' | 'values' | 'points'> {
  readonly name: string;
  readonly verdict: string;
  /** One of the verdicts of a run, which sets the colour. */
  readonly tone?: string;
  readonly headline: string;
  readonly facts: readonly Fact[];
  readonly warnings?: readonly string[];
  readonly sections: readonly Section[];
  readonly channels: readonly Float32Array[];
}

const definitions = (rows: readonly Fact[]): string =>
  `<dl>${rows.map(([label, html]) => `<dt>${text(label)}</dt><dd>${html}</dd>`).join('')}</dl>`;
const factList = (facts: readonly Fact[]): string =>
  definitions(facts.map(([label, value]) => [label, text(value)]));

function section({ title, note, figures = [], meters = [], facts = [] }: Section): string {
  if (figures.length + meters.length + facts.length === 0) return '';
  const plots = figures.map(
    ({ caption }) => `<figure><figcaption>${text(caption)}</figcaption><div class="chart"></div></figure>`,
  );
  const bars = meters.map(({ label, value, max, caption }): Fact => [
    label,
    `<meter value="${value}" max="${max}"></meter>${text(caption)}`,
  ]);
  return [
    `<section><h2>${text(title)}</h2>`,
    note ? `<p class="note">${text(note)}</p>` : '',
    plots.length > 0 ? `<div class="charts">${plots.join('')}</div>` : '',
    bars.length > 0 ? definitions(bars) : '',
    facts.length > 0 ? factList(facts) : '',
    '</section>',
  ].join('');
}

async function assets(): Promise<{ script: string; style: string }> {
  const { outputFiles } = await build({
    entryPoints: [packagePath('host/report/page/main.ts')],
    outdir: 'page',
    bundle: true,
    minify: true,
    write: false,
    target: 'es2020',
    banner: { js: '/*! Plots by uPlot, MIT licence, copyright Leon Sorokin */' },
  });
  const [script, style] = ['.js', '.css'].map(
    (end) => outputFiles.find(({ path }) => path.endsWith(end))?.text ?? '',
  );
  return { script, style };
}

export async function writePage(path: string, page: Page): Promise<void> {
  const { name, verdict, tone = '', headline, facts, warnings = [], sections, channels } = page;
  const { script, style } = await assets();
  const raw = Buffer.concat(
    channels.map((channel) => new Uint8Array(channel.buffer, channel.byteOffset, channel.byteLength)),
  );
  const data: PageData = {
    charts: sections.flatMap(({ figures = [] }) => figures.map(({ chart }) => chart)),
    sampleTime: page.sampleTime,
    stride: page.stride,
    failure: page.failure,
    points: channels[0].length,
    values: deflateSync(raw).toString('base64'),
  };
  const scriptHash = createHash('sha256').update(script).digest('base64');
  writeOutput(
    path,
    `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<title>${text(`${verdict}: ${name}`)}</title>
<style>${style}</style>
</head>
<body>
<header><div class="verdict ${text(tone)}">${text(verdict)}</div><div><h1>${text(name)}</h1><p>${text(headline)}</p></div></header>
${factList(facts)}
${warnings.map((warning) => `<p class="warning">${text(warning)}</p>`).join('')}
${sections.map(section).join('\n')}
<footer>Drag across a plot to zoom, and double-click to return. Written by Loopsmith ${packageVersion()}.</footer>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`,
  );
}
