package standin;

import static com.google.gerrit.server.config.ConfigResource.CONFIG_KIND;

import com.google.common.cache.CacheLoader;
import com.google.common.cache.LoadingCache;
import com.google.gerrit.entities.Account;
import com.google.gerrit.entities.AccountGroup;
import com.google.gerrit.extensions.registration.DynamicMap;
import com.google.gerrit.extensions.registration.DynamicSet;
import com.google.gerrit.extensions.restapi.*;
import com.google.gerrit.server.CurrentUser;
import com.google.gerrit.server.account.*;
import com.google.gerrit.server.cache.CacheModule;
import com.google.gerrit.server.config.AllProjectsName;
import com.google.gerrit.server.config.ConfigResource;
import com.google.gerrit.server.events.*;
import com.google.gerrit.server.git.GitRepositoryManager;
import com.google.gerrit.server.git.validators.*;
import com.google.gerrit.server.permissions.*;
import com.google.inject.*;
import com.google.inject.name.Named;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.eclipse.jgit.lib.*;

/**
 * A mock of the two decisions of the serviceuser plugin that depend on serviceuser.db: whose commits it rejects, and who
 * may manage a service user. Like the plugin, it keeps the file in a cache named "storage", which a push empties.
 */
public class ServiceUserMock extends CacheModule {
  private static final String REF = "refs/meta/config";
  private static final TypeLiteral<RestView<Entry>> ENTRY_KIND = new TypeLiteral<>() {};

  @Override
  protected void configure() {
    cache("storage", String.class, Config.class).loader(Loader.class);
    DynamicSet.bind(binder(), CommitValidationListener.class).to(Commits.class);
    DynamicSet.bind(binder(), EventListener.class).to(Entries.class);
    install(new RestApiModule() {
      @Override
      protected void configure() {
        DynamicMap.mapOf(binder(), ENTRY_KIND);
        child(CONFIG_KIND, "serviceusers").to(Managed.class);
        get(ENTRY_KIND).to(Show.class);
      }
    });
  }

  record Entry(String name, Account.Id creator, Optional<AccountGroup.UUID> owner) implements RestResource {}

  static class Loader extends CacheLoader<String, Config> {
    @Inject private GitRepositoryManager repositories;
    @Inject private AllProjectsName allProjects;

    @Override
    public Config load(String ref) throws Exception {
      try (Repository repository = repositories.openRepository(allProjects)) {
        ObjectId file = repository.resolve(ref + ":serviceuser.db");
        return file == null ? new Config() : new BlobBasedConfig(null, repository, file);
      }
    }
  }

  @Singleton
  static class Entries implements EventListener {
    @Inject @Named("storage") private LoadingCache<String, Config> cache;
    @Inject private AccountResolver resolver;

    /** An entry counts only if it is spelled exactly like the account's username. */
    Optional<Entry> find(String account) {
      Config db = cache.getUnchecked(REF);
      try {
        return resolver.resolve(account).asUnique().userName().filter(db.getSubsections("user")::contains)
            .map(name -> new Entry(name, Account.id(db.getInt("user", name, "creatorId", -1)),
                Optional.ofNullable(db.getString("user", name, "owner")).map(AccountGroup::uuid)));
      } catch (Exception unresolved) {
        return Optional.empty();
      }
    }

    @Override
    public void onEvent(Event event) {
      if (event instanceof RefUpdatedEvent update && update.getRefName().equals(REF)) cache.invalidateAll();
    }
  }

  static class Commits implements CommitValidationListener {
    @Inject private Entries entries;
    @Inject private AccountCache accounts;
    @Inject private GroupCache groups;

    private boolean isActive(Account.Id id) {
      return accounts.get(id).filter(state -> state.account().isActive()).isPresent();
    }

    private boolean hasActiveMember(AccountGroup.UUID uuid) {
      return groups.get(uuid).filter(group -> group.getMembers().stream().anyMatch(this::isActive)
          || group.getSubgroups().stream().anyMatch(this::hasActiveMember)).isPresent();
    }

    @Override
    public List<CommitValidationMessage> onCommitReceived(CommitReceivedEvent event) throws CommitValidationException {
      PersonIdent committer = event.commit.getCommitterIdent();
      Entry entry = entries.find(committer.getName() + " <" + committer.getEmailAddress() + ">").orElse(null);
      if (entry == null || isActive(entry.creator()) || entry.owner().filter(this::hasActiveMember).isPresent())
        return List.of();
      throw new CommitValidationException("no active account is behind the service user " + entry.name());
    }
  }

  static class Managed implements ChildCollection<ConfigResource, Entry> {
    @Inject private Entries entries;
    @Inject private Provider<CurrentUser> caller;
    @Inject private PermissionBackend permissions;
    @Inject private DynamicMap<RestView<Entry>> views;

    private boolean mayManage(Entry entry) {
      CurrentUser user = caller.get();
      return permissions.user(user).testOrFalse(GlobalPermission.ADMINISTRATE_SERVER)
          || entry.owner().map(user.getEffectiveGroups()::contains).orElse(entry.creator().equals(user.getAccountId()));
    }

    @Override
    public Entry parse(ConfigResource server, IdString id) throws ResourceNotFoundException {
      return entries.find(id.get()).filter(this::mayManage).orElseThrow(() -> new ResourceNotFoundException(id));
    }

    @Override
    public RestView<ConfigResource> list() throws ResourceNotFoundException {
      throw new ResourceNotFoundException();
    }

    @Override
    public DynamicMap<RestView<Entry>> views() {
      return views;
    }
  }

  static class Show implements RestReadView<Entry> {
    @Override
    public Response<Map<String, String>> apply(Entry entry) {
      return Response.ok(Map.of("username", entry.name()));
    }
  }
}
