/** The largest inputs that Loopsmith reads. Each is well above what fits an RP2040. */
export const LIMITS = {
  states: 64,
  inputs: 32,
  outputs: 64,
  horizon: 500,
  /** Samples of dead time. */
  delay: 10_000,
  /** For the dead time that is not the same for all inputs. */
  delayStates: 200,
  /** Those with a limit, for `mpc.reachableTarget`. */
  reachedInputs: 6,
  /** In a schedule. */
  designs: 32,
  /** In each list of them. */
  constraints: 64,
  /** Estimated for each output. */
  parameters: 64,
  /** The count travels in 16 bits. */
  iterations: 65_535,
  steps: 100_000_000,
  referenceRows: 1_000_000,
  controllerBytes: 16 * 2 ** 20,
  nesting: 16,
  /** Characters in one line of a log. */
  lineLength: 65_536,
} as const;
