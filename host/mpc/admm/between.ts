// Scales for what a backward sweep leaves for the forward one.
import { Buffer } from '../../../shared/mpc/admm/sweep.js';
import { bufferLengths, placesIn, type Link, type Place } from './chain.js';
import { respond } from './linear-map.js';
import { passesOf } from './passes.js';
import { stageSize, type Problem } from '../problem/problem.js';
import { powerOfTwoAbove } from '../problem/sizes.js';
import { range } from '../../lti/numeric/matrix.js';

/** Stages share a scale, and so their coefficients, unless one needs this many times less than the largest. */
const RUNG = 16;
/** The arrays hold twice their scale. References may fill their range all at once; linear terms are far smaller. */
const SHARE = { references: 1 / 2, linearTerms: 1 / 8 };

/** The sum of each element's responses to every input at full scale, held steady and alternating. */
function reachOf(
  problem: Problem,
  chain: Link[],
  given: Place[],
  inputScale: (place: Place) => number,
): Float64Array {
  const lengths = bufferLengths(problem);
  const { buffer } = chain[0].places[2];
  const width = buffer === Buffer.costate ? stageSize(problem) : problem.objective.width;
  const wanted = placesIn(buffer, range(lengths[buffer]));
  const passes = passesOf([chain.slice(0, problem.objective.horizon + 1)], { lengths, given, wanted });
  const constant = respond(passes, lengths, [])[buffer];
  const reach = constant.map(Math.abs);
  for (const column of range(width)) {
    const places = given.filter((place) => place.buffer !== Buffer.free && place.at % width === column);
    if (places.length === 0) continue;
    const [steady, alternating] = [1, -1].map(
      (sign) =>
        respond(
          passes,
          lengths,
          places.map((place, i) => [place, sign ** i * inputScale(place)]),
        )[buffer],
    );
    constant.forEach(
      (base, at) => (reach[at] += Math.max(Math.abs(steady[at] - base), Math.abs(alternating[at] - base))),
    );
  }
  return reach;
}

/** Costates are scaled by `factor` times a power of two, which makes a linear term's coefficient a shift. */
export function betweenScales(
  problem: Problem,
  chain: Link[],
  given: Place[],
  inputScale: (place: Place) => number,
  factor: number,
): Float64Array {
  const { dynamics, objective } = problem;
  const block = chain[0].rows;
  const share = chain[0].places[2].buffer === Buffer.costate ? SHARE.linearTerms : SHARE.references;
  const reach = reachOf(problem, chain, given, inputScale);
  // While the input is held, its place carries a gradient instead of a feedforward.
  const kindOf = (at: number): number =>
    (at % block) + (at % block < dynamics.inputs && at >= objective.controlHorizon * block ? block : 0);
  const largest = new Float64Array(2 * block);
  reach.forEach((value, at) => (largest[kindOf(at)] = Math.max(largest[kindOf(at)], value)));
  // A stage needs at least what its neighbours do, lest a response that cancels there be taken for a small one.
  const near = (at: number): number =>
    Math.max(
      ...[at - block, at, at + block].map((other) => (kindOf(other) === kindOf(at) && reach[other]) || 0),
    );
  return reach.map((_, at) => {
    const unit = kindOf(at) < dynamics.inputs ? 1 : factor;
    const most = largest[kindOf(at)];
    if (most === 0) return 1;
    const rungs = near(at) > 0 ? Math.floor(Math.log(most / near(at)) / Math.log(RUNG)) : 0;
    return (unit * powerOfTwoAbove((most * share) / unit)) / RUNG ** rungs;
  });
}
