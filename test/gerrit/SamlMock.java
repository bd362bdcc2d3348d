package com.googlesource.gerrit.plugins.saml;

import com.google.gerrit.server.config.AuthConfig;
import com.google.gerrit.server.config.GerritServerConfig;
import com.google.inject.AbstractModule;
import com.google.inject.Inject;
import com.google.inject.Provides;
import com.google.inject.ProvisionException;
import com.google.inject.name.Named;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import javax.servlet.*;
import javax.servlet.http.HttpServletRequest;
import javax.servlet.http.HttpServletRequestWrapper;
import javax.servlet.http.HttpServletResponse;
import org.eclipse.jgit.lib.Config;

/** A mock of the saml plugin, with its class names and with the checks by which it keeps Gerrit from starting. */
class Module extends AbstractModule {
  @Provides
  @Named("samlHeaders")
  List<String> headers(AuthConfig auth) {
    List<String> names =
        Arrays.asList(auth.getLoginHttpHeader(), auth.getHttpEmailHeader(), auth.getHttpExternalIdHeader());
    if (names.contains(null)) throw new ProvisionException("saml mock: a header is not set");
    List<String> distinct = names.stream().map(name -> name.toLowerCase(Locale.US)).distinct().toList();
    if (distinct.size() < 3) throw new ProvisionException("saml mock: two headers are the same");
    return distinct;
  }
}

/** The test sends the login name, the email address and the NameID as three values of the parameter "assertion". */
class SamlWebFilter implements Filter {
  private final List<String> headers;

  @Inject
  SamlWebFilter(AuthConfig auth, @GerritServerConfig Config config, @Named("samlHeaders") List<String> headers) {
    if (config.getString("saml", null, "metadataPath") == null) throw new ProvisionException("saml mock: path cannot be blank");
    if (auth.getHttpDisplaynameHeader() != null) throw new ProvisionException("saml mock: a display name header is set");
    this.headers = headers;
  }

  public void doFilter(ServletRequest incoming, ServletResponse response, FilterChain chain)
      throws IOException, ServletException {
    HttpServletRequest request = (HttpServletRequest) incoming;
    boolean isLogin = request.getRequestURI().contains("/login");
    String[] assertion = isLogin ? request.getParameterValues("assertion") : null;
    if (isLogin && assertion == null) {
      ((HttpServletResponse) response).sendRedirect("/provider");
      return;
    }
    // Whatever the client itself puts in the three headers is dropped.
    chain.doFilter(
        new HttpServletRequestWrapper(request) {
          @Override
          public String getHeader(String name) {
            int place = headers.indexOf(name.toLowerCase(Locale.US));
            if (place < 0) return super.getHeader(name);
            if (assertion == null || assertion[place].isEmpty()) return null;
            return place == 2 ? "saml/" + assertion[place] : assertion[place];
          }
        },
        response);
  }

  public void init(FilterConfig config) {}

  public void destroy() {}
}
