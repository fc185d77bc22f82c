import { execFileSync } from 'node:child_process';
import { parse } from 'acorn';
import { expect, test } from 'vitest';
import { loadController } from '../../host/library/open.js';
import { design } from '../../host/build/build.js';
import { TARGETS } from '../../host/targets/index.js';
import { EmulatedBoard, kalumaFirmware } from '../../host/emulator/index.js';
import { combineWithKaluma } from '../../host/targets/kaluma/stored-program.js';
import { bitsOf, encodeFrame, floatsOf, FrameParser } from '../../host/link/frames.js';
import { connect } from '../../host/run/connect.js';
import { Hello, Kind, Result } from '../../shared/protocol/messages.js';
import { build, summerImage } from '../link/boards.js';
import { Summer } from '../link/support.js';
import { needs, sharedPath } from '../support/environment.js';
import { followerDesign, followerSpec } from './follower.js';

async function sharedCase(name) {
  const spec = await loadController(sharedPath(`cases/${name}.json`));
  const designed = design(spec, { target: TARGETS.kaluma });
  return { image: build('kaluma', spec, designed), designed };
}

/** The frames that `image` answers to `requests` under Duktape, which is given Kaluma's few built-ins. */
function underDuktape(image, requests) {
  const script = `
    var lines = ${JSON.stringify(requests.map((bytes) => [...bytes]))};
    var process = { stdin: { read: function () { if (!lines.length) throw 'done'; return lines.shift(); } } };
    function atob(text) { return new Uint8Array(Duktape.dec('base64', text)); }
    function btoa(bytes) { return Duktape.enc('base64', Uint8Array.allocPlain(bytes)); }
    function micros() { return 0; }
    try { ${Buffer.from(image.bytes)} } catch (error) { if (error !== 'done') throw error; }`;
  return new FrameParser().push(execFileSync('duk', ['--run-stdin'], { input: script }));
}

function expectDuktapeToAgree(image, controller, samples) {
  const steps = samples.map((sample, i) => encodeFrame(Kind.step, 3 + i, bitsOf(sample)));
  const [hello, , ...results] = underDuktape(image, [
    encodeFrame(Kind.hello, 1),
    encodeFrame(Kind.begin, 2),
    ...steps,
  ]);
  expect(hello.words[Hello.hash] >>> 0).toBe(image.hash);
  expect(results.length).toBe(samples.length);
  const output = new Float32Array(image.outputSize);
  samples.forEach((sample, i) => {
    expect(results[i].words[Result.status]).toBe(controller.step(Float32Array.from(sample), output));
    floatsOf(results[i].words, Result.end, output.length).forEach((value, j) =>
      expect(value).toBeCloseTo(output[j], 4),
    );
  });
}

test('an image is one line of ASCII that parses as strict ES5', () => {
  for (const { bytes } of [summerImage('kaluma'), build('kaluma', followerSpec(0.05), followerDesign())]) {
    const source = Buffer.from(bytes).toString('latin1');
    expect(source).toMatch(/^[ -~]+$/);
    expect(parse(`'use strict';${source}`, { ecmaVersion: 5 }).body.length).toBe(2);
  }
});

test('the hash changes with the program, and with nothing else', () => {
  expect(summerImage('kaluma').bytes).toEqual(summerImage('kaluma').bytes);
  const hashWith = (changes) => build('kaluma', followerSpec(0.05, changes), followerDesign()).hash;
  expect(new Set([{}, { safe: [0] }, { pwmFrequency: 500 }, { setPoint: [1] }].map(hashWith)).size).toBe(4);
});

test('an image runs under Duktape', (context) => {
  needs.command(context, 'duk');
  const samples = [
    [1, 2],
    [NaN, 0],
    [-0.25, 1e-3],
  ];
  expectDuktapeToAgree(summerImage('kaluma'), new Summer(), samples);
});

test.for([
  ['cartpole', 16 * 1024],
  ['rls-4x1', 8 * 1024],
])('%s takes at most %i bytes, parses as ES5 and runs under Duktape', async ([name, most], context) => {
  needs.shared(context);
  const { image, designed } = await sharedCase(name);
  expect(image.bytes.length).toBeLessThanOrEqual(most);
  parse(Buffer.from(image.bytes).toString(), { ecmaVersion: 5 });
  needs.command(context, 'duk');
  const samples = [1, 2, 3].map((t) =>
    Array.from({ length: image.inputSize }, (_, i) => 0.1 * Math.sin(t + 3 * i)),
  );
  expectDuktapeToAgree(image, designed.create(), samples);
});

test('a combined UF2 starts the image on a blank board', async (context) => {
  needs.kaluma(context);
  const image = summerImage('kaluma');
  const session = await connect(image, {
    transport: new EmulatedBoard({ uf2: combineWithKaluma(image, kalumaFirmware()) }),
  });
  expect([...(await session.step([1, 2])).output]).toEqual([1, 2]);
});

test('what Kaluma cannot do is refused, with the reason', () => {
  const standalone = (changes) => () => build('kaluma', followerSpec(0.05, changes), followerDesign());
  expect(() => summerImage('kaluma', 382)).toThrow(/382 values takes 2\d+ bytes/);
  expect(() => summerImage('kaluma', 2, { clockMHz: 200 })).toThrow(/125 MHz/);
  expect(() => summerImage('kaluma', 2, { link: 'uart' })).toThrow(/USB/);
  expect(() => build('kaluma', followerSpec(1e-3), followerDesign())).toThrow(/^sampleTime/);
  expect(standalone({ pwmFrequency: 1e5 })).toThrow(/^standalone.pwmFrequency/);
  expect(standalone({ inputs: [{ pin: 22, scale: 16, offset: -8 }] })).toThrow(/GP22 stops Kaluma/);
});
