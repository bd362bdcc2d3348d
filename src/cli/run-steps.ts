// Sends the requests of an edit's next steps to Gerrit, for --run-next-steps. curl reads the password from ~/.netrc.

import { execa } from 'execa';
import { accessTo, GerritStep } from '../advice/gerrit.js';
import { shellLine } from '../advice/shell.js';
import { type Advice, CannotRun, formatNumber, show } from '../base/messages.js';
import type { Site } from '../site/site.js';

/** Without --location and --max-redirs, curl takes a redirect to a login page for a success. */
const CURL_OPTIONS = ['--location', '--max-redirs', '0', '--max-time', '120', '--output', '/dev/null'];

/** Returns why the request has failed, if it has. */
async function send([program = '', ...args]: string[]): Promise<string | undefined> {
  const { failed, stderr, originalMessage } = await execa(program, [...CURL_OPTIONS, ...args], {
    reject: false,
    stdin: 'ignore',
  });
  return failed ? show(stderr || originalMessage || `${program} failed`) : undefined;
}

/** Throws unless Gerrit answers, and takes the caller for an administrator. */
export async function requireGerrit(site: Site): Promise<void> {
  if (site.isClone)
    throw new CannotRun(
      '--run-next-steps does not work in a clone, because you have to push first. Nothing was changed',
    );
  const probe = accessTo(site)?.probe;
  if (!probe)
    throw new CannotRun(
      "--run-next-steps needs Gerrit's address, from gerrit.canonicalWebUrl in gerrit.config. Nothing was changed",
    );
  const failure = await send(probe);
  if (!failure) return;
  throw new CannotRun(
    `Gerrit cannot be reached as an administrator (${failure}). Nothing was changed. Check that Gerrit is running, and that ~/.netrc has an administrator's username and HTTP password. This command has to succeed`,
    shellLine(probe),
  );
}

/** Takes the steps that are requests to Gerrit, in order, up to the first that fails. */
export async function runNextSteps(site: Site, steps: Advice[]): Promise<{ done: Advice[]; failure?: CannotRun }> {
  const done: Advice[] = [];
  for (const step of steps.filter((each) => each instanceof GerritStep)) {
    for (const [place, request] of step.requests.entries()) {
      site.showProgress(`calling Gerrit: ${formatNumber(place + 1)} of ${formatNumber(step.requests.length)}`);
      const cause = await send(request);
      const text = `the edit is complete, but a next step has failed (${cause}). Take the remaining steps by hand. The request was`;
      if (cause) return { done, failure: new CannotRun(text, shellLine(request)) };
    }
    done.push(step);
  }
  return { done };
}
