package standin;

import com.google.gerrit.extensions.annotations.Exports;
import com.google.gerrit.extensions.annotations.PluginName;
import com.google.gerrit.extensions.auth.oauth.OAuthLoginProvider;
import com.google.gerrit.extensions.auth.oauth.OAuthServiceProvider;
import com.google.gerrit.extensions.auth.oauth.OAuthToken;
import com.google.gerrit.extensions.auth.oauth.OAuthUserInfo;
import com.google.gerrit.extensions.auth.oauth.OAuthVerifier;
import com.google.gerrit.server.config.GerritServerConfig;
import com.google.inject.AbstractModule;
import com.google.inject.Inject;
import java.io.IOException;
import java.util.List;
import org.eclipse.jgit.lib.Config;

/** A mock of the oauth plugin, with two of its providers. Gerrit's own OAuth session does all the rest of a login. */
public class OAuthStandIn extends AbstractModule {
  @Override
  protected void configure() {
    // As with most of the plugin's providers, this is there so that Gerrit starts, and checks no token.
    OAuthLoginProvider disabled =
        (username, secret) -> {
          throw new UnsupportedOperationException("no tokens for git");
        };
    bind(OAuthLoginProvider.class).annotatedWith(Exports.named("gerrit-oauth-provider")).toInstance(disabled);
  }

  /** A provider only exists if its section is named after the plugin, and has a client ID. */
  public static class Web extends AbstractModule {
    private final Config config;
    private final String pluginName;

    @Inject
    Web(@GerritServerConfig Config config, @PluginName String pluginName) {
      this.config = config;
      this.pluginName = pluginName;
    }

    @Override
    protected void configure() {
      for (String scheme : List.of("authentik-oauth", "keycloak-oauth")) {
        String section = pluginName + "-" + scheme;
        if (config.getString("plugin", section, "client-id") == null) continue;
        boolean isKeycloak = scheme.startsWith("keycloak");
        boolean links = !isKeycloak && config.getBoolean("plugin", section, "link-to-existing-gerrit-accounts", false);
        bind(OAuthServiceProvider.class).annotatedWith(Exports.named(scheme)).toInstance(new Provider(isKeycloak, links));
      }
    }
  }

  /** The test sends the person as the code: external ID, username and email address, a line each. */
  record Provider(boolean needsEmail, boolean linksAccounts) implements OAuthServiceProvider {
    public OAuthUserInfo getUserInfo(OAuthToken token) throws IOException {
      String[] lines = token.getToken().split("\n", -1);
      if (needsEmail && lines[2].isEmpty()) throw new IOException("oauth mock: there is no email address");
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
      return "Mock";
    }

    public String getVersion() {
      return "2.0";
    }
  }
}
