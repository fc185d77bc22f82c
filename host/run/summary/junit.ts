import { escapeMarkup } from '../../text/markup.js';
import { describe } from './describe.js';
import type { Summary } from './summary.js';

type Outcome = 'failure' | 'error' | 'warning';

/**
 * A test case for the run as a whole, for each check and, on a board, for each output and the status.
 * A check that warns passes with its message on its standard error, unless the run is strict.
 */
export function junitXml(summary: Summary, strict = false): string {
  const suite = escapeMarkup(`${summary.name} (${summary.target})`);
  const signals = summary.target === 'desktop' ? [] : [...Object.keys(summary.final), 'status'];
  const cases: { name: string; outcome: Outcome; message?: string }[] = [
    { name: 'runs to the end', outcome: 'error', message: summary.stopped?.message },
    ...signals.map((name) => ({
      name: `${name} matches the reference`,
      outcome: 'failure' as const,
      message: summary.mismatches.find(({ signal }) => signal === name)?.message,
    })),
    ...summary.checks.map(({ name, verdict, message }) => ({
      name,
      outcome: verdict === 'warn' && !strict ? ('warning' as const) : ('failure' as const),
      message,
    })),
  ];
  const warned = (warnings: readonly string[]): string =>
    `<system-err>${escapeMarkup(warnings.map((warning) => `warning: ${warning}`).join('\n'))}</system-err>`;
  const lines = cases.map(({ name, outcome, message }) => {
    const start = `    <testcase classname="${suite}" name="${escapeMarkup(name)}"`;
    if (message === undefined) return `${start}/>`;
    const body =
      outcome === 'warning' ? warned([message]) : `<${outcome} message="${escapeMarkup(message)}"/>`;
    return `${start}>${body}</testcase>`;
  });
  const total = (kind: Outcome): number =>
    cases.filter(({ outcome, message }) => outcome === kind && message).length;
  const counts = `tests="${cases.length}" failures="${total('failure')}" errors="${total('error')}"`;
  const details = describe(summary).map(([label, value]) => `${label}: ${value}`);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="loopsmith" ${counts}>`,
    `  <testsuite name="${suite}" ${counts}>`,
    ...lines,
    `    <system-out>${escapeMarkup(details.join('\n'))}</system-out>`,
    ...(summary.warnings.length > 0 ? [`    ${warned(summary.warnings)}`] : []),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}
