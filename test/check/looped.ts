// Whole runs that are quick, and whose answers or timing may be spoilt on purpose.

import { parseController } from '../../host/controller/index.js';
import { designController } from '../../host/mpc/controller.js';
import { runLoop } from '../../host/run/loop.js';
import { openFeed } from '../../host/simulation/feed.js';
import { DESKTOP } from '../../host/targets/index.js';
import { faultsOf } from './made-up.js';

/**
 * Runs a file with the library's solver, unless it must be `tuned` as a board's is. `spoil` changes its answers.
 * With `board`, they come from a stand-in for one, which has that bound and timing, and may `spoil` them too.
 */
export async function ran(file, { spoil = () => undefined, board, data, tuned } = {}) {
  const spec = parseController(file);
  const sound = designController(spec, { target: DESKTOP, predictions: !tuned });
  function create() {
    const controller = sound.create();
    const step = controller.step.bind(controller);
    controller.step = (sample, output) => {
      const status = step(sample, output);
      return spoil(output) ?? status;
    };
    return controller;
  }
  const controller = create();
  const session = {
    device: board?.device,
    step(sample) {
      const output = new Float64Array(controller.outputSize);
      const status = controller.step(sample, output);
      board.spoil?.(output);
      const { iterations, path } = controller;
      return { output: Float32Array.from(output), status, iterations, path, cycles: board.cycles };
    },
  };
  const designed = { spec, design: { ...sound, create }, warnings: [] };
  const image = { target: 'native', clockHz: 1e6, bound: board?.bound ?? null };
  const options = { board: board && { session, image }, onRow() {} };
  const summary = await runLoop(designed, await openFeed(spec, sound, { data }), options);
  return { ...summary, faults: faultsOf(summary.checks) };
}
