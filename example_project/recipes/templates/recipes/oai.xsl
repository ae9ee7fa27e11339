<xsl:stylesheet version="1.0" exclude-result-prefixes="oai"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:oai="http://www.openarchives.org/OAI/2.0/">
  <xsl:output method="html"/>
  <xsl:template match="/oai:OAI-PMH" priority="1">
    <html lang="en">
      <head><title>OAI-PMH</title></head>
      <body><dl><xsl:apply-templates select="*"/></dl></body>
    </html>
  </xsl:template>
  <xsl:template match="*[*]">
    <dt><xsl:value-of select="local-name()"/></dt>
    <dd><dl><xsl:apply-templates select="*"/></dl></dd>
  </xsl:template>
  <xsl:template match="*[not(*)]">
    <dt><xsl:value-of select="local-name()"/></dt>
    <dd><xsl:value-of select="."/></dd>
  </xsl:template>
</xsl:stylesheet>
