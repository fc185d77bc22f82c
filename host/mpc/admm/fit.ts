// Whether an image can fit, worked out before the time and memory go into designing it. Each figure errs on the
// low side, and the build has the last word.
import { Buffer, type Pass } from '../../../shared/mpc/admm/sweep.js';
import { InputError } from '../../errors.js';
import { count } from '../../text/format.js';
import { coveredCells, shortened, type Problem } from '../problem/problem.js';
import { bufferLengths, placesIn, riccatiChain } from './chain.js';
import { bytesOf, mayBeCondensed, WORD } from './linear-map.js';
import { passesOf } from './passes.js';

/** The gains of this many stages stand for those of a longer horizon, which has them too. */
const STAGES_TRIED = 12;

/** The code for the smallest sphere or cone, which measures 4,300 bytes with its steps in a loop. */
const CURVED_SET_BYTES = 4000;

function workspaceBytes(problem: Problem): number {
  const { constraints } = problem;
  const lengths = bufferLengths(problem);
  const used = [
    Buffer.references,
    Buffer.free,
    ...(constraints.length > 0 ? [Buffer.linearTerm, Buffer.correction] : []),
  ];
  const components = constraints.map(({ cells, spec }) => cells.length * (spec.steps[1] - spec.steps[0] + 1));
  return (
    WORD *
    [...used.map((buffer) => lengths[buffer]), ...components, ...components].reduce(
      (sum, length) => sum + length,
    )
  );
}

/** The correction's gains depend on rho, but their pattern does not. */
function riccatiGains(problem: Problem): Pass[] {
  const lengths = bufferLengths(problem);
  const covered = coveredCells(problem, problem.constraints);
  const cells = new Float64Array(lengths[Buffer.linearTerm]);
  for (const at of covered) cells[at] = 1;
  return passesOf([riccatiChain(problem, { cells, units: cells })], {
    lengths,
    given: placesIn(Buffer.linearTerm, covered),
    wanted: placesIn(Buffer.correction, covered),
    negligible: 2 ** -32,
  });
}

export class Room {
  private readonly workspace: number;
  private readonly code: number;

  /** Refuses what is plainly too large for `bytes` of RAM. */
  constructor(
    private readonly problem: Problem,
    private readonly bytes: number,
    condensedTerms: number,
  ) {
    this.workspace = workspaceBytes(problem);
    const curved = problem.constraints.filter(
      ({ spec, cells }) => cells.length > 1 && ['sphere', 'antiSphere', 'cone'].includes(spec.type),
    );
    this.code = CURVED_SET_BYTES * curved.length;
    this.require(0);
    const covered = coveredCells(problem, problem.constraints).length;
    if (
      bytes < Infinity &&
      covered > 0 &&
      !mayBeCondensed(covered ** 2, condensedTerms, problem.file.mpc.form)
    )
      this.require(bytesOf(riccatiGains(shortened(problem, STAGES_TRIED))));
  }

  /** Throws unless that many bytes of gains fit beside the workspace. */
  require(gains: number): void {
    const needed = this.workspace + this.code + gains;
    if (needed <= this.bytes) return;
    const { name, mpc } = this.problem.file;
    const parts =
      needed > this.workspace
        ? `${count(needed - this.workspace)} of gains and code, ${count(this.workspace)} of workspace`
        : 'for its workspace alone';
    const remedies = `Reduce mpc.horizon (now ${mpc.horizon}), the size of the model or the number of constraints`;
    throw new InputError(
      `${name} needs at least ${count(needed)} bytes of RAM (${parts}), but the target has ${count(this.bytes)}. ` +
        `${remedies}${mpc.form === 'condensed' ? ', or leave out mpc.form' : ''}.`,
    );
  }
}
