import type { Command } from 'commander';
import { checkWorkspace, type Scope } from '../check/check-repository.js';
import { checkLines } from '../report/findings-text.js';
import { withWorkspace } from '../workspace.js';
import { type CommonOptions, examples, type Finish, locate, print } from './options.js';
import { withProgress } from './progress.js';

export function addCheck(program: Command, finish: Finish): void {
  const command = program
    .command('check')
    .description('audit a repository, or only the commits after a revision')
    .argument('[dir]', 'a bare repository or a clone')
    .option('--rev <rev>', 'the commit to check, instead of the one that idguard finds')
    .option('--since <rev>', "give the hook's verdict on a push from this commit")
    .addHelpText(
      'after',
      examples(
        'idguard check /srv/git/All-Users.git',
        'idguard check --since FETCH_HEAD',
        'idguard check --mode case-sensitive --format json',
      ),
    )
    .action(async (dir: string | undefined) => {
      const options = command.optsWithGlobals<CommonOptions & Scope>();
      const report = await withProgress(options, (settings) =>
        withWorkspace(locate(options, dir), settings, (workspace) => checkWorkspace(workspace, options)),
      );
      print(options, report, checkLines);
      finish(report.ok);
    });
}
