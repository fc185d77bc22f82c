import { random } from '../support/environment.js';

/** A seeded controller that mixes dead time, disturbances, previews and every kind of linear limit. */
export function randomPlant(seed) {
  const rng = random(seed);
  const list = (length, at) => Array.from({ length }, (_, i) => at(i));
  const maybe = (share, value) => (rng() < share ? value : undefined);
  const [m, horizon] = [rng.integer(1, 2), rng.integer(10, 16)];
  const shared = rng.pick([0, 1, 3, 5, 7]);
  const delay = () => shared + rng.pick([0, 0, 0.3, 1, 1.6]);
  const signed = () => rng.pick([-1, 1]) * rng.between(0.3, 1);
  const steps = (size, count) => [0, 12].map((at) => ({ at, value: list(count, () => size * signed()) }));

  const n = rng.integer(m, 3);
  const form = rng.pick(['tf', 'outputs', 'states']);
  const entry = (i, j) => ({
    num: [maybe(0.2, 0.5) ?? 0, i === j ? 1.5 : 0.4 * signed()],
    den: maybe(0.3, [rng.between(4, 9), rng.between(2, 5), 1]) ?? [rng.between(2, 8), 1],
    delay: delay(),
  });
  const model =
    form === 'tf'
      ? { tf: list(m, (i) => list(m, (j) => entry(i, j))) }
      : {
          A: list(n, (i) => list(n, (j) => (i === j ? -rng.between(0.15, 0.4) : 0.05 * signed()))),
          B: list(n, (i) => list(m, (j) => (i === j ? 0.5 : 0.1 * signed()))),
          C: form === 'outputs' ? list(m, (i) => list(n, (j) => (i === j ? 1 : 0.2 * signed()))) : undefined,
          E: maybe(
            0.6,
            list(n, () => [0.1 * signed()]),
          ),
          f: maybe(
            0.3,
            list(n, () => 0.02 * signed()),
          ),
          delay: list(m, delay),
        };
  const row = (count) => [list(count, signed)];
  const rateWeight = maybe(0.6, rng.between(0.1, 2));
  const soft = 30;
  return {
    sampleTime: 1,
    model: { continuous: true, ...model },
    observer: form === 'states' ? undefined : { disturbance: rng.pick(['none', 'input', 'output']) },
    mpc: {
      horizon,
      controlHorizon: maybe(0.5, rng.integer(2, 5)),
      outputWeight: 1,
      Qf: maybe(0.35, form === 'tf' ? 0 : 2),
      R: rateWeight ? rng.pick([0, 0.1]) : 0.1,
      rateWeight,
      rateLimit: maybe(0.3, 0.3),
      initialInput: maybe(
        0.5,
        list(m, () => 0.3 * signed()),
      ),
      preview: rng() < 0.6,
      inputConstraints: [{ type: 'box', lower: -1, upper: 0.9 }],
      outputConstraints: maybe(0.6, [{ type: 'box', indices: 0, lower: -0.6, upper: 0.6, soft }]),
      linearConstraints: [
        maybe(0.3, { u: row(m), lower: -0.6, upper: 0.7 }),
        form !== 'tf' && maybe(0.3, { x: row(n), lower: -0.3, upper: 0.3, soft }),
        form !== 'tf' && maybe(0.2, { x: row(n), u: row(m), lower: -0.5, upper: 0.5, soft }),
      ].filter(Boolean),
    },
    scenario: {
      steps: 30,
      ...(form === 'states' ? { xRef: steps(1, n) } : { yRef: steps(1, m) }),
      d: model.E && steps(1, 1),
      plant: { load: maybe(0.5, 0.1) },
    },
  };
}

/** The same with some of: a schedule that fades, a reachable target, dead time in a disturbance, and mixed loads. */
export function elaboratePlant(seed) {
  const rng = random(1000 + seed);
  const { model, observer, mpc, scenario, ...rest } = randomPlant(seed);
  const m = model.delay?.length ?? model.tf.length;
  const lag = () => ({ num: 0.4, den: [rng.between(2, 6), 1], delay: rng.pick([0, 2, 3.4, 19.5]) });
  const disturbanceTf = model.tf?.map(() => [lag()]);
  const modes = [0, 4, 6, 13, 22].map((at, i) => ({ at, value: i % 2 }));
  const other = { outputWeight: rng.pick([0.1, 8]), rateWeight: rng.pick([undefined, 3]) ?? mpc.rateWeight };
  const narrower = rng() < 0.3 ? { inputConstraints: [{ type: 'box', lower: -0.6, upper: 0.5 }] } : {};
  const scheduled = rng() < 0.6;
  const mixed = observer && m > 1 && rng() < 0.5;
  return {
    ...rest,
    model: { ...model, disturbanceTf },
    observer: mixed ? { disturbance: { inputs: [0], outputs: [1] } } : observer,
    mpc: { ...mpc, reachableTarget: rng() < 0.5 },
    schedule: scheduled ? { by: 'mode', designs: [{}, { mpc: { ...other, ...narrower } }] } : undefined,
    scenario: {
      ...scenario,
      d: disturbanceTf ? [0.3, -1].map((value, i) => ({ at: 5 * i, value })) : scenario.d,
      schedule: scheduled ? modes : undefined,
    },
  };
}
