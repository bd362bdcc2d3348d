package standin;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gerrit.entities.BranchNameKey;
import com.google.gerrit.entities.PatchSet;
import com.google.gerrit.entities.Project;
import com.google.gerrit.extensions.events.GitReferenceUpdatedListener;
import com.google.gerrit.extensions.registration.DynamicSet;
import com.google.gerrit.server.IdentifiedUser;
import com.google.gerrit.server.config.GerritServerConfig;
import com.google.gerrit.server.config.SitePaths;
import com.google.gerrit.server.events.CommitReceivedEvent;
import com.google.gerrit.server.events.RefReceivedEvent;
import com.google.gerrit.server.git.CodeReviewCommit;
import com.google.gerrit.server.git.GitRepositoryManager;
import com.google.gerrit.server.git.validators.*;
import com.google.gerrit.server.project.ProjectState;
import com.google.gerrit.server.validators.ValidationException;
import com.google.inject.AbstractModule;
import com.google.inject.Inject;
import com.google.inject.Singleton;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.*;
import java.util.function.Function;
import org.eclipse.jgit.lib.Config;
import org.eclipse.jgit.lib.ObjectId;
import org.eclipse.jgit.lib.Repository;

/** Stands in for Gerrit's hooks plugin, which is not on Maven Central. It starts the four hooks that idguard uses. */
public class HooksStandIn extends AbstractModule {
  @Override
  protected void configure() {
    DynamicSet.bind(binder(), RefOperationValidationListener.class).to(Hooks.class);
    DynamicSet.bind(binder(), CommitValidationListener.class).to(Hooks.class);
    DynamicSet.bind(binder(), MergeValidationListener.class).to(Hooks.class);
    DynamicSet.bind(binder(), GitReferenceUpdatedListener.class).to(Hooks.class);
  }

  private record Outcome(boolean accepts, String output) {
    <E extends Exception> List<String> orThrow(Function<String, E> rejection) throws E {
      if (!accepts) throw rejection.apply(output);
      return output.isEmpty() ? List.of() : List.of(output);
    }
  }

  @Singleton
  static class Hooks implements RefOperationValidationListener, CommitValidationListener, MergeValidationListener,
      GitReferenceUpdatedListener {
    @Inject private SitePaths site;
    @Inject private GitRepositoryManager repositories;
    @Inject @GerritServerConfig private Config config;
    private final ExecutorService readers = Executors.newCachedThreadPool();
    private final ExecutorService background = Executors.newSingleThreadExecutor();

    @Override
    public List<ValidationMessage> onRefOperation(RefReceivedEvent event) throws ValidationException {
      return run("refUpdateHook", "ref-update", event.project.getName(),
              "--uploader", event.user.getNameEmail(), "--uploader-username", username(event.user),
              "--oldrev", ObjectId.toString(event.command.getOldId()),
              "--newrev", ObjectId.toString(event.command.getNewId()), "--refname", event.command.getRefName())
          .orThrow(ValidationException::new).stream().map(text -> new ValidationMessage(text, false)).toList();
    }

    @Override
    public List<CommitValidationMessage> onCommitReceived(CommitReceivedEvent event) throws CommitValidationException {
      ObjectId parent = event.commit.getParentCount() == 0 ? null : event.commit.getParent(0);
      return run("commitReceivedHook", "commit-received", event.project.getName(), "--refname", event.refName,
              "--uploader", event.user.getNameEmail(), "--uploader-username", username(event.user),
              "--oldrev", ObjectId.toString(parent), "--newrev", event.commit.name(),
              "--cmdref", event.command.getRefName())
          .orThrow(CommitValidationException::new).stream()
          .map(text -> new CommitValidationMessage(text, false)).toList();
    }

    @Override
    public void onPreMerge(Repository repository, CodeReviewCommit.CodeReviewRevWalk walk, CodeReviewCommit commit,
        ProjectState project, BranchNameKey branch, PatchSet.Id patchSet, IdentifiedUser user)
        throws MergeValidationException {
      run("submitHook", "submit", project.getName(), "--change", patchSet.changeId().toString(),
              "--branch", branch.branch(), "--submitter", user.getNameEmail(), "--submitter-username", username(user),
              "--patchset", String.valueOf(patchSet.get()), "--commit", commit.name())
          .orThrow(MergeValidationException::new);
    }

    @Override
    public void onGitReferenceUpdated(GitReferenceUpdatedListener.Event event) {
      background.execute(() -> run("refUpdatedHook", "ref-updated", event.getProjectName(),
          "--oldrev", event.getOldObjectId(), "--newrev", event.getNewObjectId(), "--refname", event.getRefName()));
    }

    private static String username(IdentifiedUser user) {
      return user.getUserName().orElse("");
    }

    private String setting(String name, String fallback) {
      String value = config.getString("hooks", null, name);
      return value == null ? fallback : value;
    }

    private Outcome run(String nameSetting, String name, String project, String... args) {
      Path hook = site.site_path.resolve(setting("path", "hooks")).resolve(setting(nameSetting, name));
      if (!Files.isExecutable(hook)) return new Outcome(true, "");
      List<String> command = new ArrayList<>(List.of(hook.toAbsolutePath().toString(), "--project", project));
      command.addAll(List.of(args));
      try (Repository repository = repositories.openRepository(Project.nameKey(project))) {
        ProcessBuilder builder = new ProcessBuilder(command).directory(repository.getDirectory());
        builder.environment().put("GERRIT_SITE", site.site_path.toAbsolutePath().toString());
        builder.environment().put("GIT_DIR", repository.getDirectory().getAbsolutePath());
        return waitFor(builder.redirectErrorStream(true).start());
      } catch (IOException | InterruptedException | ExecutionException failure) {
        throw new IllegalStateException(failure);
      }
    }

    private Outcome waitFor(Process process) throws IOException, InterruptedException, ExecutionException {
      process.getOutputStream().close();
      try {
        byte[] output = readers.submit(() -> process.getInputStream().readAllBytes())
            .get(Long.parseLong(setting("syncHookTimeout", "30")), TimeUnit.SECONDS);
        return new Outcome(process.waitFor() == 0, new String(output, UTF_8).trim());
      } catch (TimeoutException late) {
        process.destroy();
        return new Outcome(false, "the hook timed out");
      }
    }
  }
}
