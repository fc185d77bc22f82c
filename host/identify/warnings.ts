// The reasons not to trust a model or its controller, in words.
import { percent } from './describe.js';
import type { Identified } from './identify.js';
import { creepingTime } from './fit/model.js';
import type { Recording } from './data/recording.js';
import type { Tuning } from './tune/tuning.js';

/**
 * Below the first free-run fit, the model misses more of the output than it explains. Any curve that joins the two
 * levels of a step gets most of that step, so there it takes the second.
 */
const POOR_FIT = { varied: 0.5, step: 0.85 };
/** A plant that has had fewer of its time constants than this in the log has not shown where it comes to rest. */
const LEAST_TIME_CONSTANTS = 1.5;

export function fitWarnings({ outputs }: Recording, identified: Identified): string[] {
  const { isStep, dynamics, model, fitRows, heldOutRows, sameRow } = identified;
  const warnings = identified.outputs.flatMap(({ freeRun: { fit } }, i) =>
    fit >= POOR_FIT[isStep ? 'step' : 'varied']
      ? []
      : `the model does not follow ${outputs[i].label} well (${percent(fit)}), so do not trust it on the real plant. ` +
        'Check --input and --output, or record a longer log with larger changes of the input',
  );
  if (dynamics === 'stable' && fitRows / creepingTime(model) < LEAST_TIME_CONSTANTS)
    warnings.push(
      'the log is too short for the plant to come to rest, so its steady gain is a guess. Record for longer',
    );
  if (dynamics === 'unstable' && heldOutRows === 0)
    warnings.push(
      'the model is unstable, and no rows could be held out to test it, so do not trust it. Record more steps',
    );
  if (sameRow) {
    warnings.push(
      'the output answers the input of its own row. A board measures before it acts, ' +
        'so the controller takes that answer to come one sample later',
    );
  }
  return warnings;
}

export function tuningWarnings({ lostRivals, lostMargins }: Tuning, { rivals }: Identified): string[] {
  if (lostRivals > 0) {
    return [
      `the controller does not settle on ${lostRivals} of the ${rivals.length} other models that fit about as well, ` +
        'so do not trust it on the real plant. Record a longer log with larger changes of the input',
    ];
  }
  return lostMargins > 0
    ? [
        'the loop has little margin: it may not settle if the gain or the dead time is a little off. Try it with care',
      ]
    : [];
}
