package standin;

import com.google.gerrit.extensions.annotations.Exports;
import com.google.gerrit.extensions.auth.oauth.OAuthLoginProvider;
import com.google.gerrit.extensions.auth.oauth.OAuthServiceProvider;
import com.google.gerrit.extensions.auth.oauth.OAuthToken;
import com.google.gerrit.extensions.auth.oauth.OAuthUserInfo;
import com.google.gerrit.extensions.auth.oauth.OAuthVerifier;
import com.google.gerrit.server.config.GerritServerConfig;
import com.google.inject.AbstractModule;
import com.google.inject.Inject;
import org.eclipse.jgit.lib.Config;

/** Stands in for the oauth plugin and its provider. Gerrit's own OAuth session does all the rest of a login. */
public class OAuthStandIn extends AbstractModule {
  @Override
  protected void configure() {
    // As with most of the plugin's providers, this is there so that Gerrit starts, and checks no token.
    OAuthLoginProvider disabled =
        (username, secret) -> {
          throw new UnsupportedOperationException("no tokens for git");
        };
    bind(OAuthLoginProvider.class).annotatedWith(Exports.named("corp-oauth")).toInstance(disabled);
  }

  public static class Web extends AbstractModule {
    @Override
    protected void configure() {
      bind(OAuthServiceProvider.class).annotatedWith(Exports.named("corp-oauth")).to(Provider.class);
    }
  }

  /** The test sends the person as the code: key, username and address, a line each. */
  static class Provider implements OAuthServiceProvider {
    private final boolean linksAccounts;

    @Inject
    Provider(@GerritServerConfig Config config) {
      linksAccounts = config.getBoolean("plugin", "gerrit-oauth-provider-corp-oauth", "link-to-existing-gerrit-accounts", false);
    }

    public OAuthUserInfo getUserInfo(OAuthToken token) {
      String[] lines = token.getToken().split("\n", -1);
      String username = lines[1].isEmpty() ? null : lines[1];
      String claim = linksAccounts && username != null ? "gerrit:" + username : null;
      return new OAuthUserInfo(lines[0], username, lines[2].isEmpty() ? null : lines[2], null, claim);
    }

    public OAuthToken getAccessToken(OAuthVerifier code) {
      return new OAuthToken(code.getValue(), "", "");
    }

    public String getAuthorizationUrl() {
      return "/provider?client=review";
    }

    public String getName() {
      return "Stand-in";
    }

    public String getVersion() {
      return "2.0";
    }
  }
}
