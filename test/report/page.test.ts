import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { parseController } from '../../host/controller/index.js';
import { run, simulate } from '../../host/library/run.js';
import { analyzeController } from '../../host/mpc/analysis/analysis.js';
import { writeAnalysisReport } from '../../host/report/analysis.js';
import { writePage } from '../../host/report/html.js';
import { Recorder } from '../../host/report/recorder.js';
import { line, lineLog, rail } from '../controller/fixtures.js';
import { scratch } from '../support/cli.js';
import { needs, slowTest } from '../support/environment.js';

let browser;
afterAll(() => browser?.close());

/** Opens the page offline. The test fails if it asks for anything or reports an error. */
async function open(path) {
  browser ??= await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
  const page = await browser.newPage({ offline: true, viewport: { width: 1280, height: 900 } });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => faults.push(message.text()));
  page.on('request', (request) => request.isNavigationRequest() || faults.push(request.url()));
  onTestFinished(() => expect(faults).toEqual([]));
  await page.goto(pathToFileURL(path).href);
  await page.waitForSelector('body.ready');
  return page;
}

function chart(page, caption) {
  const figure = page.locator('figure').filter({ has: page.getByText(caption, { exact: true }) });
  async function moveTo(share) {
    await figure.scrollIntoViewIfNeeded();
    const { x, y, width, height } = await figure.locator('.u-over').boundingBox();
    await page.mouse.move(x + 1 + share * (width - 2), y + height / 2, { steps: 2 });
    await page.evaluate(() => new Promise(requestAnimationFrame));
  }
  return {
    figure,
    /** The legend's numbers with the pointer at this share of the width: the sample, then each series. */
    async hover(share) {
      await moveTo(share);
      return (await figure.locator('.u-value').allTextContents()).map(parseFloat);
    },
    async zoom(from, to) {
      await moveTo(from);
      await page.mouse.down();
      await moveTo(to);
      await page.mouse.up();
    },
  };
}

test('a run shows its verdict first, and its plots hover and zoom together', async (context) => {
  needs.command(context, 'chromium');
  const report = scratch().path('report.html');
  const { trace } = await run(rail, { report });
  const page = await open(report);
  expect(await page.locator('body').innerText()).toMatch(/^PASS/);
  expect(await page.locator('h2').allTextContents()).toEqual([
    'Inputs to the plant',
    'States',
    'Accuracy and timing',
    'Every response',
    'Memory',
    'Design',
  ]);
  const [input, position, time] = ['u0', 'x0', 'Step time, µs'].map((caption) => chart(page, caption));
  expect(await input.figure.innerText()).toMatch(/lower limit -1.*upper limit 1/s);
  expect(await time.figure.innerText()).toMatch(/bound \d.*deadline 100000/s);

  const [sample, reference, board] = await input.hover(0.2);
  expect(sample).toBe(12);
  expect(board).toBeCloseTo(trace.u0[12], 6);
  expect(reference).toBeCloseTo(board, 3);
  await input.zoom(0.5, 0.75);
  expect(Math.abs((await position.hover(0))[0] - 29.5)).toBeLessThan(1);
  expect(await position.hover(1)).toEqual([44, expect.closeTo(trace.x0[44], 6), 1]);
  await position.figure.locator('.u-over').dblclick();
  expect((await input.hover(1))[0]).toBe(59);
});

test('names and headers stay text, and a bad sample is a gap', async (context) => {
  needs.command(context, 'chromium');
  const name = '</script><b>Rig & "Co"</b> $&';
  const { write, path } = scratch();
  const data = write('log.csv', `${lineLog().replace('y', 'y (<i>m</i>)')}0.4,1,1,\n`);
  await simulate({ ...line, name }, { data, report: path('report.html') });
  const page = await open(path('report.html'));
  expect(await page.locator('h1').textContent()).toBe(name);
  expect(await page.locator('b, i').count()).toBe(0);
  expect(await page.locator('.warning').textContent()).toContain('line 42');
  expect(await chart(page, 'y (<i>m</i>)').hover(1)).toEqual([40, NaN]);
  expect((await chart(page, 'theta1').hover(1))[1]).toBeCloseTo(-3, 5);
});

slowTest('a million samples make a small page that still shows one spike', async (context) => {
  needs.command(context, 'chromium');
  const recorder = new Recorder(1);
  for (let t = 0; t < 1e6; t++) recorder.add([t === 700_001 ? 50 : Math.sin(t)]);
  const path = scratch().path('report.html');
  const figures = [{ caption: 'y', chart: { series: [{ label: 'y', role: 'main', channel: 0 }] } }];
  const { stride, channels } = recorder;
  await writePage(path, {
    name: '',
    verdict: '',
    headline: '',
    facts: [],
    sections: [{ title: '', figures }],
    sampleTime: 1,
    stride,
    channels,
  });
  expect(statSync(path).size).toBeLessThan(1e6);
  const y = chart(await open(path), 'y');
  const spikeAt = await y.figure.locator('canvas').evaluate((canvas) => {
    const row = canvas.getContext('2d').getImageData(0, 60, canvas.width, 1).data;
    const x = row.findIndex((red, i) => i % 4 === 0 && row[i + 2] - red > 60) / 4;
    const { offsetLeft, offsetWidth } = canvas.parentElement.querySelector('.u-over');
    return (x - offsetLeft) / offsetWidth;
  });
  expect(spikeAt).toBeCloseTo(0.7, 2);
  await y.zoom(0.6, 0.8);
  expect(Math.abs((await y.hover(0.5))[0] - 700_000)).toBeLessThan(5000);
});

test('the analysis shows the poles and the step response', async (context) => {
  needs.command(context, 'chromium');
  const spec = parseController({
    sampleTime: 1,
    model: {
      A: [
        [0.5, 0.5],
        [-0.5, 0.5],
      ],
      B: [1, 0],
      C: [1, 0],
    },
  });
  const path = scratch().path('poles.html');
  await writeAnalysisReport(path, spec, analyzeController(spec));
  const page = await open(path);
  expect(await page.locator('body').innerText()).toMatch(/^STABLE/);
  const poles = chart(page, 'z-plane');
  expect(await poles.figure.locator('.key').innerText()).toMatch(/^× plant pole that decays\s*○ plant zero$/);
  await poles.hover(0.7);
  expect(await poles.figure.locator('.u-value').allTextContents()).toEqual(['0.5', '±0.5']);
  expect((await chart(page, 'u0 to y0').hover(1))[1]).toBeCloseTo(1, 2);
});

test("the analysis of a controller shows its margins, and its loop's Bode plot", async (context) => {
  needs.command(context, 'chromium');
  const model = { A: 1, B: 1, names: { inputs: 'pump' } };
  const spec = parseController({ sampleTime: 1, model, mpc: { horizon: 2, Q: 1, R: 1 } });
  const path = scratch().path('loop.html');
  await writeAnalysisReport(path, spec, analyzeController(spec));
  const page = await open(path);
  expect(await page.locator('body').innerText()).toMatch(/^LOOP STABLE[^]*pump: gain up to ×3.24/);
  expect(await page.locator('.key').allTextContents()).toEqual([
    '× loop pole that decays',
    '× plant pole that does not decay',
  ]);
  // The loop is 0.618 / (z - 1), and the two plots share their cursor.
  const figure = page.locator('figure', { hasText: 'Open loop at pump' });
  await figure.locator('.u-over').first().hover();
  await expect.poll(() => figure.locator('.u-value').last().textContent()).toContain('°');
  const [omega, gain, , phase] = (await figure.locator('.u-value').allTextContents()).map(parseFloat);
  expect(gain).toBeCloseTo(20 * Math.log10(0.618034 / (2 * Math.sin(omega / 2))), 1);
  expect(phase).toBeCloseTo(-90 - (omega * 90) / Math.PI, 1);
});
