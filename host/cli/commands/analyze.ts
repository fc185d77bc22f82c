import type { Command } from 'commander';
import { checkOutputs } from '../../files/output.js';
import { addCommand, jsonOption, reportOption } from '../options.js';
import { print, printable, printJson, table, warn } from '../terminal.js';

async function analyzeFile(
  path: string,
  { report, json }: { report?: string; json?: boolean },
): Promise<void> {
  const [{ openController }, { analyzeController, modelOf }, { describeDesign, designsIn, modelHeadline }] =
    await Promise.all([
      import('../../library/open.js'),
      import('../../mpc/analysis/analysis.js'),
      import('../../report/analysis-facts.js'),
    ]);
  const { spec: given, files, located } = await openController(path);
  checkOutputs([report], [...files, given.scenario?.data]);
  const spec = { ...given, model: located(() => modelOf(given)) };
  const analysis = located(() => analyzeController(spec));
  analysis.warnings.forEach(warn);
  if (report !== undefined)
    await (await import('../../report/analysis.js')).writeAnalysisReport(report, spec, analysis);
  if (json) return printJson(analysis);
  print(printable(`${spec.name}: ${modelHeadline(spec.model, spec.sampleTime)}`));
  for (const design of designsIn(spec, analysis)) {
    if (design.title) print(`\n${printable(design.title)}`);
    print(table(describeDesign(design.file.model, design.analysis, spec.sampleTime)));
  }
  if (report !== undefined) print(table([['Wrote', report]]));
}

export function register(program: Command): void {
  addCommand(
    program,
    'analyze <controller>',
    "show the model's poles, zeros, gain and ranks, and the closed loop's margins",
    [reportOption(), jsonOption()],
    ['analyze cartpole.json', 'analyze cartpole.json --report loop.html'],
  ).action(analyzeFile);
}
