import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const JARS = ['org.eclipse.jgit', 'commons-validator', 'slf4j-api', 'slf4j-nop', 'javaewah', 'jsch'].map(
  (name) => `/usr/share/java/${name}.jar`,
);

/** Compiles one of our Java programs against Debian's libraries, and returns the arguments for `java`. */
export function compileJava(source, className, outputDir) {
  const missing = JARS.find((jar) => !existsSync(jar));
  if (missing) throw new Error(`${missing} is missing. Install a JDK, libjgit-java and libcommons-validator-java`);
  const classPath = [...JARS, outputDir].join(':');
  execFileSync('javac', ['-cp', classPath, '-d', outputDir, source], { stdio: 'inherit' });
  return ['-cp', classPath, className];
}
