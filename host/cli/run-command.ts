// What `run` and `simulate` share: progress, the summary and the exit code.
import { messagesOf } from '../check/verdict.js';
import type { Profile } from '../emulator/index.js';
import { LinkError } from '../errors.js';
import { bannerOf, describe, headline } from '../run/summary/describe.js';
import { execute, type RunOptions } from '../library/execute.js';
import { count, percent } from '../text/format.js';
import type { Summary } from '../run/summary/summary.js';
import { terminalPrompts } from '../link/prompt.js';
import {
  interruption,
  note,
  paint,
  print,
  printable,
  printError,
  printJson,
  Progress,
  table,
  warn,
} from './terminal.js';

const COLOURS = { PASS: 'green', DONE: 'green', WARN: 'yellow', FAIL: 'red', INCOMPLETE: 'yellow' } as const;

function printProfile({ steps, cycles, functions, instructions, hottest }: Profile): void {
  const addresses = hottest.map((at) => ({
    ...at,
    name: `${at.address.toString(16)}  ${at.instruction}  (${at.function})`,
  }));
  for (const [title, shares] of Object.entries({
    function: functions,
    instruction: instructions,
    address: addresses,
  })) {
    print(`\nCycles a step, by ${title}`);
    for (const share of shares.slice(0, 12))
      print(
        `  ${count(share.cycles / steps).padStart(9)} ${percent(share.cycles / cycles).padStart(6)}  ${printable(share.name)}`,
      );
  }
}

function printSummary(summary: Summary, { out, report, junit }: RunOptions): void {
  const verdict = bannerOf(summary);
  print(`${paint(['bold', COLOURS[verdict]], verdict)}  ${printable(summary.name)}: ${headline(summary)}`);
  const files = [out, report, junit].filter((path) => path !== undefined);
  if (summary.steps === 0) return;
  print(table([...describe(summary), ...(files.length > 0 ? [['Wrote', files.join(', ')] as const] : [])]));
  if (summary.profile) printProfile(summary.profile);
}

export async function runCommand(
  file: string,
  on: 'desktop' | 'board',
  flags: RunOptions & { json?: boolean },
): Promise<void> {
  const progress = new Progress(on === 'board' ? 'Running' : 'Simulating');
  const summary = await execute(file, on, flags, {
    ...terminalPrompts,
    start(_, feed) {
      const signal = interruption();
      // A log that is still being piped in would keep the run waiting for its next line.
      if (flags.data === '-') signal.addEventListener('abort', () => process.stdin.destroy());
      return { onRow: ({ step }) => progress.update(step + 1, feed.total), signal };
    },
  }).finally(() => progress.clear());

  summary.warnings.forEach(warn);
  if (flags.json) printJson(summary);
  else printSummary(summary, flags);

  const { stopped, steps, mismatches } = summary;
  const kept = flags.out && steps > 0 ? `\nThe ${count(steps)} samples so far are in ${flags.out}.` : '';
  if (mismatches.length > 0) printError(`the board differs from the reference at ${mismatches[0].message}`);
  messagesOf(summary.checks, 'fail').forEach(printError);
  if (summary.verdict === 'fail' || (flags.strict && summary.verdict === 'warn')) process.exitCode = 1;
  if (stopped?.cause === 'link') throw new LinkError(`${stopped.message}${kept}`);
  if (stopped) {
    note(`Interrupted.${kept}`);
    process.exitCode = 130;
  }
}
