import type { Command } from 'commander';
import { CannotRun } from '../base/errors.js';
import { readIfPresent, readStandardInput } from '../base/files.js';
import { settledMode } from '../edit/commands.js';
import { SETTLED_MODES } from '../gerrit/mode.js';
import { makePlan } from '../plan/make-plan.js';
import { readPlan } from '../plan/read-plan.js';
import { planJson, planLines } from '../report/plan-text.js';
import { withSite } from '../site/with-site.js';
import { type EditOptions, edit, withEditOptions } from './edits.js';
import { type CommonOptions, examples, type Finish, locate, pathFrom, print } from './options.js';
import { withProgress } from './progress.js';

async function readPlanFile(options: CommonOptions, path: string): Promise<Buffer> {
  const bytes = path === '-' ? await readStandardInput() : readIfPresent(pathFrom(options, path) as string);
  if (!bytes) throw new CannotRun(`there is no file ${pathFrom(options, path)}`);
  return bytes;
}

export function addPlanCommands(program: Command, finish: Finish): void {
  const plan = program
    .command('plan')
    .description('print a plan that would leave the site without errors')
    .option('--to <mode>', `also migrate, to ${SETTLED_MODES.join(' or ')}`)
    .addHelpText('after', examples('plan --to case-insensitive > plan.txt'))
    .action(async () => {
      const options = plan.optsWithGlobals<CommonOptions & { to?: string }>();
      const to = options.to === undefined ? undefined : settledMode(options.to);
      const made = await withProgress(options, (settings) =>
        withSite(locate(options), settings, (site) => makePlan(site, to)),
      );
      print(options, planJson(made), () => planLines(made));
    });

  const apply = withEditOptions(program.command('apply'))
    .description('carry out a plan, whole or not at all')
    .argument('<plan>', 'its file, or - for standard input')
    .addHelpText('after', examples('apply plan.txt --dry-run', 'apply plan.txt'))
    .action(async (path: string) => {
      const options = apply.optsWithGlobals<EditOptions>();
      await edit(options, readPlan(await readPlanFile(options, path), path === '-' ? 'the plan' : path), finish);
    });
}
